# yaml-language-server: $schema=../../schemas/campaign.json
# SiMPLE's greedy algorithm against its integer program, for one request among others. The program
# is too slow for all 300 of Figure 3.
title: SiMPLE, greedy and exact
scenario: scenarios/simple.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  requests:
    - - {name: other, count: 20, routers: [2, 6], cpu: [5, 20], bandwidth_mbps: [21, 24], pinned: true, embedder: fbs}
      - {count: 1, routers: [2, 6], cpu: [5, 20], bandwidth_mbps: [21, 24], pinned: true}
  requests[1].embedder: [simple-op, simple-plus, simple-gr]
baseline:
  requests[1].embedder: simple-op
metrics: [embedding_objective, unproved]
