# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 8 of Liu and Medhi.
title: Independent failures on Nobel-EU
scenario: scenarios/standby.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  substrate.source: [sndlib/nobel-eu]
  requests.standby_count: [10]
  recovery.name: [standby-opt, standby-heuristic]
  recovery.options.cost_weight: [1, 0.02, 0]
  recovery.options.per_host: [1, 3]
  failures.count: [2, 6, 10]
baseline:
  recovery.name: standby-opt
metrics: [recovery_objective, recovery_efficiency, plan_ms, unproved]
plots:
  - name: figure-8a
    title: "Figure 8a: weight 0"
    <<: &axis {x: failures.count, x_label: Failed routers}
    y: recovery_objective
    change: true
    y_label: Normalised overhead (%)
    where: {recovery.options.cost_weight: 0}
  - name: figure-8b
    title: "Figure 8b: weight 0.02"
    <<: *axis
    y: recovery_objective
    change: true
    y_label: Normalised overhead (%)
    where: {recovery.options.cost_weight: 0.02}
  - name: figure-8c
    title: "Figure 8c: weight 1"
    <<: *axis
    y: recovery_objective
    change: true
    y_label: Normalised overhead (%)
    where: {recovery.options.cost_weight: 1}
