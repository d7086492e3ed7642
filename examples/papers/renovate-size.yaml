# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 4b of the ReNoVatE paper, and 4.4 of the thesis.
title: Recovery from a node failure, by the substrate's size
scenario: scenarios/renovate.yaml
each: node
sample: 15
seeds: [1, 2, 3, 4, 5]
sweep:
  requests.fill_to: [0.53]
  requests.bandwidth_mbps: [150]
  substrate.generate.nodes: [20, 35, 50, 65]
  recovery: [[renovate-opt], [renovate-fast], [dyn-recovery]]
baseline:
  recovery: [renovate-opt]
metrics: [recovery_efficiency, restored_links, cost_per_restored_link, plan_ms, unproved]
plots:
  - name: figure-4.4a
    title: "Figure 4.4a: recovery efficiency"
    <<: &axis {x: substrate.generate.nodes, x_label: Nodes}
    y: recovery_efficiency
  - name: figure-4.4b
    title: "Figure 4.4b: recovery cost"
    <<: *axis
    y: cost_per_restored_link
  - name: figure-4.4c
    title: "Figure 4.4c: execution time"
    <<: *axis
    y: plan_ms
    log: true
