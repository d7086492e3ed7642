# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 5.5a of the thesis.
title: Optical slices, by the substrate's density
scenario: scenarios/optical.yaml
seeds: [1, 2, 3, 4, 5]
sweep:
  substrate.generate.links_per_node: [1.3, 1.53, 2, 2.5]
  requests.survive_percent: [0, 40, 100]
baseline:
  requests.survive_percent: 0
metrics: [slot_usage, protection_overhead, splits, blocking_ratio, embed_ms, unproved]
plots:
  - name: figure-5.5a
    title: "Figure 5.5a: slots"
    x: substrate.generate.links_per_node
    x_label: Links per node
    y: slot_usage
