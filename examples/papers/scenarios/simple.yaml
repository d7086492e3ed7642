# yaml-language-server: $schema=../../../schemas/scenario.json
# The small set-up of Table I of Khan et al., "SiMPLE: Survivability in Multi-Path Link Embedding".
# It gives no price; ours lets every scheme earn something.
substrate:
  generate: {kind: fat-tree, arity: 10, cpu: [50, 150], capacity_mbps: [70, 80], delay_ms: [3, 15]}
requests:
  - count: 300
    arrivals_per_s: 0.05
    mean_lifetime_s: 1000
    routers: [2, 6]
    cpu: [5, 20]
    bandwidth_mbps: [21, 24]
    embedder: {name: simple-gr, options: {placement: random}}
price: 20
recovery: []
reprotect: false
