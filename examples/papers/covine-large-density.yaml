# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 2.7c and 2.8c of the thesis.
title: Connectivity on large substrates, by their density
scenario: scenarios/covine.yaml
seeds: [1, 2, 3]
sweep:
  substrate.generate.nodes: [500, 1000]
  substrate.generate.links_per_node: [2, 3, 4]
  requests.routers: [10]
  requests.links_per_router: [2.1]
  requests.embedder: [covine-fast, {name: covine-fast, options: {k: 2}}]
baseline:
  requests.embedder: covine-fast
metrics: [reserved_cost, added_links, acceptance, embed_ms]
plots:
  - name: figure-2.7c
    title: "Figure 2.7c: cost"
    <<: &axis {x: substrate.generate.links_per_node, x_label: Links per node}
    y: reserved_cost
  - name: figure-2.8c
    title: "Figure 2.8c: time"
    <<: *axis
    y: embed_ms
