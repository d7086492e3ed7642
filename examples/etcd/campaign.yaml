# yaml-language-server: $schema=../../schemas/campaign.json
# One run for each way to harm the leader, db1.
version: 1
title: What each fault costs etcd
scenario: scenario.yaml
backend: netns
metrics: [longest_failing_s, raft.elections, nothing-lost.lost]
sweep:
  faults:
    - [{at_s: 2, duration_s: 4, link_down: {a: Hamburg, b: Schwerin}}]
    - [{at_s: 2, duration_s: 4, node_down: Hamburg}]
    - [{at_s: 2, duration_s: 4, endpoint_crash: {network: store, endpoint: db1}}]
    - [{at_s: 2, duration_s: 4, endpoint_freeze: {network: store, endpoint: db1}}]
    - [{at_s: 2, duration_s: 4, partition: {network: store, sides: [[db1], [db2, db3, pc]]}}]
