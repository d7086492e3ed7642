# yaml-language-server: $schema=../../schemas/campaign.json
# A sparse request through cuts, with packets: what still gets through, with the guarantee and
# without.
title: Staying connected, with packets
scenario: scenarios/covine.yaml
backend: netns
each: link
sample: 6
seeds: [1, 2, 3]
sweep:
  substrate.generate.nodes: [15]
  requests.links_per_router: [0.8]
  rate_scale: [0.1]
  requests.embedder:
    - {name: vine-ilp, options: {reroute: true}}
    - covine-fast
baseline:
  requests.embedder: {name: vine-ilp, options: {reroute: true}}
metrics: [affected_mbps, measured_mbps, link_outage_ms, outage_ms]
