# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 3 and 4a of the ReNoVatE paper, which are 4.3 of N. Shahriar's thesis. With routers within
# two hops, 75% is reached by about 32 networks, as there.
title: Recovery from a node failure, on 50 nodes
scenario: scenarios/renovate.yaml
each: node
sample: 20
seeds: [1, 2, 3, 4, 5]
sweep:
  requests.radius_hops: [2]
  requests.fill_to: [0.2, 0.5, 0.75]
  recovery: [[renovate-opt], [renovate-plus], [renovate-fast], [dyn-recovery]]
baseline:
  recovery: [renovate-opt]
metrics: [recovery_efficiency, restored_links, cost_per_restored_link, plan_ms, unproved]
plots:
  - name: figure-4.3a
    title: "Figure 4.3a: recovery efficiency"
    <<: &axis {x: requests.fill_to, x_scale: 100, x_label: Link utilisation (%)}
    y: recovery_efficiency
  - name: figure-4.3b
    title: "Figure 4.3b: recovery cost"
    <<: *axis
    y: cost_per_restored_link
  - name: figure-4.3c
    title: "Figure 4.3c: execution time"
    <<: *axis
    y: plan_ms
    log: true
