# yaml-language-server: $schema=../../../schemas/scenario.json
# Table IV of Liu and Medhi, "Optimal Standby Virtual Routers Selection for Node Failures in a
# Virtual Network Environment". The sizes and demands of the networks are ours: it gives none.
substrate:
  source: sndlib/germany50
  generate: {capacity_mbps: [0, 1000]}
requests:
  - count: 10
    routers: [6, 12]
    links_per_router: 1.5
    connectivity: 2
    bandwidth_mbps: [1, 10]
    pinned: true
    standby_count: 16
recovery: [{name: standby-opt, options: {replenish: false}}]
failures: [{kind: router, count: 10, one_per_network: true}]
