# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 2.7b and 2.8b of the thesis.
title: Connectivity on large substrates, by the network's density
scenario: scenarios/covine.yaml
seeds: [1, 2, 3]
sweep:
  substrate.generate:
    - {kind: random, nodes: 500, links_per_node: 3}
    - {kind: random, nodes: 1000, links_per_node: 2}
  requests.routers: [10]
  requests.links_per_router: [1.1, 2.1, 3.1]
  requests.embedder: [covine-fast, {name: covine-fast, options: {k: 2}}]
baseline:
  requests.embedder: covine-fast
metrics: [reserved_cost, added_links, acceptance, embed_ms]
plots:
  - name: figure-2.7b
    title: "Figure 2.7b: cost"
    <<: &axis {x: requests.links_per_router, x_label: Links per router}
    y: reserved_cost
  - name: figure-2.8b
    title: "Figure 2.8b: time"
    <<: *axis
    y: embed_ms
