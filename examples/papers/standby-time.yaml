# yaml-language-server: $schema=../../schemas/campaign.json
# Table VII of Liu and Medhi.
title: Thirty networks with 25 standbys each
scenario: scenarios/standby.yaml
seeds: [1, 2, 3, 4, 5]
sweep:
  requests.hub: [Kassel]
  failures: [[]]
  faults: [[{node_down: Kassel}]]
  requests.count: [30]
  requests.standby_count: [25]
  recovery:
    - [{name: standby-opt, options: {replenish: false}}]
    - [{name: standby-heuristic, options: {replenish: false}}]
    - [{name: standby-heuristic, options: {replenish: false, order: given}}]
  recovery.options.per_host: [8]
  recovery.options.cost_weight: [1, 0.02, 0]
baseline:
  recovery: [{name: standby-opt, options: {replenish: false}}]
metrics: [recovery_objective, recovery_efficiency, plan_ms, unproved]
