# yaml-language-server: $schema=../../schemas/scenario.json
# Networks come and go on germany50 while its nodes fail. Bandwidth is scarce, so a careless
# placement soon leaves no room.
substrate:
  source: sndlib/germany50
  defaults: {capacity_mbps: 100}
requests:
  - count: 100
    arrivals_per_s: 1
    mean_lifetime_s: 50
    routers: [3, 6]
    cpu: [5, 20]
    bandwidth_mbps: [5, 20]
failures:
  - {kind: node, rate_per_s: 0.1, mean_repair_s: 10}
duration_s: 100
