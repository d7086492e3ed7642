# yaml-language-server: $schema=../../schemas/campaign.json
# Backup bandwidth, and what it keeps through cuts, with packets on a smaller fat-tree.
title: Multi-path protection, with packets
scenario: scenarios/simple.yaml
backend: netns
seeds: [1, 2, 3]
sweep:
  substrate.generate.arity: [6]
  requests:
    - [{count: 6, routers: [2, 4], cpu: [5, 20], bandwidth_mbps: [21, 24], pinned: true}]
  failures: [[{kind: link, count: 3}]]
  rate_scale: [0.1]
  requests.embedder: [simple-gr, fbs]
baseline:
  requests.embedder: fbs
metrics: [backup_share, restored_mbps, measured_mbps, link_outage_ms, outage_ms]
