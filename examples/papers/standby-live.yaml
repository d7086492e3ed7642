# yaml-language-server: $schema=../../schemas/campaign.json
# The first row of Table VI at weight 0.02, with packets.
title: Choosing standbys, with packets
scenario: scenarios/standby.yaml
backend: netns
seeds: [1, 2, 3]
sweep:
  requests.hub: [Kassel]
  failures: [[]]
  faults: [[{node_down: Kassel}]]
  requests.standby_count: [12]
  recovery.options.cost_weight: [0.02]
  rate_scale: [0.1]
  recovery.name: [standby-opt, standby-heuristic]
baseline:
  recovery.name: standby-opt
metrics: [recovery_objective, restored_mbps, measured_mbps, link_outage_ms, outage_ms]
