# yaml-language-server: $schema=../../schemas/campaign.json
# Distributed against selective repair on the instance of repair-small.yaml, with packets.
title: Staged repair, with packets
scenario: scenarios/repair.yaml
backend: netns
seeds: [1, 2, 3]
sweep:
  substrate.source: [sndlib/abilene]
  requests.count: [10]
  requests.cpu: [[5, 25]]
  repair.node_cpu: [50]
  repair.link_mbps: [5000]
  rate_scale: [0.001]
  repair.scheduler: [distributed-load, selective-load]
baseline:
  repair.scheduler: selective-load
metrics: [restored_in_first_stage, stage_overhead, first_stage_mbps, first_stage_measured_mbps]
