# yaml-language-server: $schema=../../../schemas/scenario.json
# Table 2.3 of N. Shahriar's doctoral thesis (CoViNE): one request on an empty substrate. It does
# not say how many hosts a router may choose from.
substrate:
  generate: {kind: random, nodes: 50, links_per_node: 2}
requests:
  - count: 1
    routers: 5
    links_per_router: 1.4
    bandwidth_mbps: 100
    locations: 3
    least_host_links: 3
recovery: []
reprotect: false
