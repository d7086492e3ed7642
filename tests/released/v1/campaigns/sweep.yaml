version: 1
title: Two chains through a cut that is repaired
scenario:
  substrate:
    generate: {kind: ring, nodes: 4}
  requests:
    - {count: 2, routers: 2, bandwidth_mbps: [5, 10], pinned: true}
  faults:
    - {at_s: 1, duration_s: 2, link_down: {a: n0, b: n1}}
seeds: [1, 2]
sweep:
  recovery: [[renovate-fast], []]
metrics: [recovery_efficiency]
