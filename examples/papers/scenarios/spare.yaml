# yaml-language-server: $schema=../../../schemas/scenario.json
# Section 3.5.1 of N. Shahriar's doctoral thesis: one request on an empty substrate. It does not say
# how many hosts a router may choose from.
substrate:
  generate: {kind: random, nodes: 50, links_per_node: 1.8}
requests:
  - count: 1
    routers: 5
    links_per_router: 1.4
    connectivity: 2
    bandwidth_mbps: 100
    locations: 3
    least_host_links: 2
plugin_deadline_s: 120
recovery: []
reprotect: false
