# yaml-language-server: $schema=../../schemas/campaign.json
# What the heuristic's order does to Figure 5, at weight 0.
title: The order of choosing standbys
scenario: scenarios/standby.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  substrate.source: [sndlib/abilene]
  requests.routers: [[4, 6]]
  requests.standby_count: [4]
  failures.count: [5, 10]
  recovery:
    - [{name: standby-opt, options: {replenish: false}}]
    - [{name: standby-heuristic, options: {replenish: false}}]
    - [{name: standby-heuristic, options: {replenish: false, order: given}}]
  recovery.options.cost_weight: [0]
baseline:
  recovery: [{name: standby-opt, options: {replenish: false}}]
metrics: [recovery_objective, recovery_efficiency, plan_ms, unproved]
