# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 9, 11 and 13 of Pourvali et al.
title: Staged repair of janos-us
scenario: scenarios/repair.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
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
  - name: figure-9
    title: "Figure 9: networks whole again"
    <<: &axis {x: stage, x_label: Stage}
    y: whole_by_stage
  - name: figure-11
    title: "Figure 11: overhead"
    <<: *axis
    y: overhead_by_stage
  - name: figure-13
    title: "Figure 13: penalty"
    <<: *axis
    y: penalty_by_stage
