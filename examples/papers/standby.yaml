# yaml-language-server: $schema=../../schemas/campaign.json
# Table VI of Liu and Medhi: a node fails under ten networks. The paper does not say whether
# networks keep their standbys on the same hosts.
title: Choosing standbys, in turn or together
scenario: scenarios/standby.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  requests.hub: [Kassel]
  failures: [[]]
  faults: [[{node_down: Kassel}]]
  recovery:
    - [{name: standby-opt, options: {replenish: false}}]
    - [{name: standby-heuristic, options: {replenish: false}}]
    - [{name: standby-heuristic, options: {replenish: false, order: given}}]
  recovery.options.cost_weight: [1, 0.02, 0]
  requests.shared_standbys: [false, true]
  requests.standby_count: [12, 18, 24]
baseline:
  recovery: [{name: standby-opt, options: {replenish: false}}]
metrics: [recovery_objective, recovery_efficiency, plan_ms, unproved]
