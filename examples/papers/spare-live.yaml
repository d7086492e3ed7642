# yaml-language-server: $schema=../../schemas/campaign.json
# The heuristic against the program, and what both keep through cuts, with packets.
title: Spare capacity, with packets
scenario: scenarios/spare.yaml
backend: netns
each: link
sample: 4
seeds: [1, 2, 3]
sweep:
  substrate.generate.nodes: [20]
  rate_scale: [0.1]
  requests.embedder: [spare-max-ilp, spare-fast]
baseline:
  requests.embedder: spare-max-ilp
metrics: [reserved_cost, affected_mbps, measured_mbps, link_outage_ms, outage_ms]
