# yaml-language-server: $schema=../../../schemas/scenario.json
# Section 6 of Pourvali et al., Computer Communications 2017, on a public map of the size of its
# smaller one. The requests ask for three quarters of the CPU.
substrate:
  source: sndlib/janos-us
  defaults: {capacity_mbps: 10000, cpu: 100}
requests:
  - count: 65
    routers: [4, 7]
    links_per_router: 1.3
    cpu: [1, 10]
    bandwidth_mbps: [50, 1000]
    equal_demands: true
    embedder: nsvim
failures: [{kind: region, share: 0.2, probability: 0.9}]
recovery: []
repair: {node_cpu: 100, link_mbps: 30000, random_budget: true}
