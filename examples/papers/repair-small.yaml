# yaml-language-server: $schema=../../schemas/campaign.json
# An instance small enough for repair-opt to prove each stage.
title: The exact model on Abilene
scenario: scenarios/repair.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  substrate.source: [sndlib/abilene]
  requests.count: [10]
  requests.cpu: [[5, 25]]
  repair.node_cpu: [50]
  repair.link_mbps: [5000]
  repair.scheduler: [distributed-load, distributed-annealing, repair-opt]
baseline:
  repair.scheduler: distributed-load
metrics: [restored_in_first_stage, restored_by_last_stage, stage_overhead, stage_penalty, stages, unproved]
