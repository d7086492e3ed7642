# yaml-language-server: $schema=../../../schemas/scenario.json
# Table I of Shahriar et al., "ReNoVatE: Recovery from Node Failure in Virtual Network Embedding".
# The paper balances the load and gives no ceiling; 90% is ours.
substrate:
  generate: {kind: random, nodes: 50, links_per_node: 1.8}
requests:
  - fill_to: 0.75
    even_to: 0.9
    routers: 5
    links_per_router: 1.6
    connectivity: 2
    bandwidth_mbps: 100
    penalty: [1, 500]
    pinned: true
    radius_hops: 3
    location_hops: 1
