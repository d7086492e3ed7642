# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 3 of Liu and Medhi.
title: The weights of distance, on Abilene
scenario: scenarios/standby.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  substrate.source: [sndlib/abilene]
  requests.routers: [[4, 6]]
  requests.standby_count: [4]
  recovery.name: [standby-opt, standby-heuristic]
  recovery.options:
    - {replenish: false, failed_distance_weight: 0, neighbour_distance_weight: 1}
    - {replenish: false, failed_distance_weight: 0.2, neighbour_distance_weight: 0.8}
    - {replenish: false, failed_distance_weight: 0.5, neighbour_distance_weight: 0.5}
    - {replenish: false, failed_distance_weight: 0.8, neighbour_distance_weight: 0.2}
    - {replenish: false, failed_distance_weight: 1, neighbour_distance_weight: 0}
  recovery.options.per_host: [1, 3]
  failures.count: [2, 4, 6, 8, 10]
baseline:
  recovery.name: standby-opt
metrics: [recovery_objective, recovery_efficiency, plan_ms, unproved]
plots:
  - name: figure-3a
    title: "Figure 3a: one standby a host"
    <<: &axis {x: failures.count, x_label: Failed routers}
    y: recovery_objective
    change: true
    y_label: Normalised overhead (%)
    where: {recovery.options.per_host: 1}
  - name: figure-3b
    title: "Figure 3b: three standbys a host"
    <<: *axis
    y: recovery_objective
    change: true
    y_label: Normalised overhead (%)
    where: {recovery.options.per_host: 3}
