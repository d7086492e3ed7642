# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 4 to 7 of Liu and Medhi. Its text does not say how many standbys each panel has.
title: Independent failures on Abilene
scenario: scenarios/standby.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  substrate.source: [sndlib/abilene]
  requests.routers: [[4, 6]]
  requests.standby_count: [4, 6]
  recovery.name: [standby-opt, standby-heuristic]
  recovery.options.cost_weight: [1, 0.02, 0]
  recovery.options.per_host: [1, 3]
  failures.count: [2, 5, 8, 10]
baseline:
  recovery.name: standby-opt
metrics: [recovery_objective, recovery_efficiency, plan_ms, unproved]
plots:
  - name: figure-4a
    title: "Figure 4a: the objective at weight 1"
    <<: &axis {x: failures.count, x_label: Failed routers}
    y: recovery_objective
    where: {recovery.options.cost_weight: 1, requests.standby_count: 4, recovery.options.per_host: 3}
  - name: figure-4b
    title: "Figure 4b: the objective at weight 0"
    <<: *axis
    y: recovery_objective
    where: {recovery.options.cost_weight: 0, requests.standby_count: 4, recovery.options.per_host: 3}
  - name: figure-5a
    title: "Figure 5a: weight 0, 4 standbys"
    <<: *axis
    y: recovery_objective
    change: true
    y_label: Normalised overhead (%)
    where: {recovery.options.cost_weight: 0, requests.standby_count: 4}
  - name: figure-5b
    title: "Figure 5b: weight 0, 6 standbys"
    <<: *axis
    y: recovery_objective
    change: true
    y_label: Normalised overhead (%)
    where: {recovery.options.cost_weight: 0, requests.standby_count: 6}
  - name: figure-6a
    title: "Figure 6a: weight 0.02, 4 standbys"
    <<: *axis
    y: recovery_objective
    change: true
    y_label: Normalised overhead (%)
    where: {recovery.options.cost_weight: 0.02, requests.standby_count: 4}
  - name: figure-6b
    title: "Figure 6b: weight 0.02, 6 standbys"
    <<: *axis
    y: recovery_objective
    change: true
    y_label: Normalised overhead (%)
    where: {recovery.options.cost_weight: 0.02, requests.standby_count: 6}
  - name: figure-7a
    title: "Figure 7a: weight 1, 4 standbys"
    <<: *axis
    y: recovery_objective
    change: true
    y_label: Normalised overhead (%)
    where: {recovery.options.cost_weight: 1, requests.standby_count: 4}
  - name: figure-7b
    title: "Figure 7b: weight 1, 6 standbys"
    <<: *axis
    y: recovery_objective
    change: true
    y_label: Normalised overhead (%)
    where: {recovery.options.cost_weight: 1, requests.standby_count: 6}
