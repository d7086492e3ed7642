# yaml-language-server: $schema=../../schemas/campaign.json
# Why survival looks dear in slots: with none asked for, one short path will do.
title: One path or two, when nothing must survive
scenario: scenarios/optical.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  requests.embedder: [eon-fast]
  requests.embedder.options.least_paths: [1, 2]
  requests.survive_percent: [0, 40]
baseline:
  requests.survive_percent: 0
metrics: [slot_usage, protection_overhead, splits, blocking_ratio, embed_ms]
