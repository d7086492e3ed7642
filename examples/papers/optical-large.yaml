# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 5.6b and 5.7b of the thesis, whose heuristic takes two paths even at 0%.
title: Optical slices on germany50
scenario: scenarios/optical.yaml
seeds: [1, 2, 3]
sweep:
  substrate: [{source: sndlib/germany50}]
  requests.routers: [20]
  requests.links_per_router: [1.5]
  requests.embedder: [{name: eon-fast, options: {least_paths: 2}}]
  requests.embedder.options.grid: [fix-rt, fix-at, flex-at]
  requests.survive_percent: [0, 40, 100]
  plugin_deadline_s: [120]
baseline:
  requests.embedder.options.grid: fix-rt
  requests.survive_percent: 0
metrics: [slot_usage, protection_overhead, splits, blocking_ratio, embed_ms]
plots:
  - name: figure-5.6b
    title: "Figure 5.6b: slots"
    <<: &axis {x: requests.survive_percent, x_label: Share that survives (%)}
    y: slot_usage
  - name: figure-5.7b
    title: "Figure 5.7b: time"
    <<: *axis
    y: embed_ms
