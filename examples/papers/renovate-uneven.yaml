# yaml-language-server: $schema=../../schemas/campaign.json
# A harder workload than the paper's: demands differ, and networks take their shortest paths until
# links are full.
title: Recovery from a node failure, under uneven load
scenario: scenarios/renovate.yaml
each: node
sample: 15
seeds: [1, 2, 3, 4, 5]
sweep:
  requests.fill_to: [0.7]
  requests.even_to: [null]
  requests.bandwidth_mbps: [[80, 120]]
  recovery: [[renovate-opt], [renovate-plus], [renovate-fast], [dyn-recovery]]
baseline:
  recovery: [renovate-opt]
metrics: [recovery_efficiency, restored_links, cost_per_restored_link, plan_ms, unproved]
