# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 10, 12 and 14 of Pourvali et al., on a public map of the size of its larger one.
title: Staged repair of germany50
scenario: scenarios/repair.yaml
seeds: [1, 2, 3]
sweep:
  substrate.source: [sndlib/germany50]
  requests.count: [125]
  repair.node_cpu: [200]
  repair.link_mbps: [50000]
  repair.scheduler:
    - random
    - selective-degree
    - selective-load
    - selective-annealing
    - distributed-degree
    - distributed-load
    - distributed-annealing
baseline:
  repair.scheduler: distributed-load
metrics: [restored_in_first_stage, restored_by_last_stage, stage_overhead, stage_penalty]
plots:
  - name: figure-10
    title: "Figure 10: networks whole again"
    <<: &axis {x: stage, x_label: Stage}
    y: whole_by_stage
  - name: figure-12
    title: "Figure 12: overhead"
    <<: *axis
    y: overhead_by_stage
  - name: figure-14
    title: "Figure 14: penalty"
    <<: *axis
    y: penalty_by_stage
