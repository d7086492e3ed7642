# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 5.5b of the thesis.
title: Several lightpaths on one path
scenario: scenarios/optical.yaml
seeds: [1, 2, 3, 4, 5]
sweep:
  requests.embedder.options.split_on_path: [true, false]
  requests.survive_percent: [0, 40, 80]
baseline:
  requests.embedder.options.split_on_path: false
metrics: [slot_usage, protection_overhead, splits, blocking_ratio, embed_ms, unproved]
plots:
  - name: figure-5.5b
    title: "Figure 5.5b: slots"
    x: requests.survive_percent
    x_label: Share that survives (%)
    y: slot_usage
