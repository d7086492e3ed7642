# yaml-language-server: $schema=../../../schemas/scenario.json
# The large set-up of Table I of the ReNoVatE paper.
substrate:
  generate: {kind: random, nodes: 1000, links_per_node: 1.798}
  defaults: {capacity_mbps: 1000}
requests:
  - fill_to: 0.75
    even_to: 0.9
    fill_capacity_mbps: 1000
    routers: [3, 15]
    links_per_router: 1.5
    bandwidth_mbps: 100
    penalty: [1, 10000]
    pinned: true
    radius_hops: 2
    location_hops: 1
