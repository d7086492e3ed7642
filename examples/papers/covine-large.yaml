# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 2.7a and 2.8a of the thesis.
title: Connectivity for up to 100 routers
scenario: scenarios/covine.yaml
seeds: [1, 2, 3]
sweep:
  plugin_deadline_s: [120]
  substrate.generate.nodes: [500, 1000]
  substrate.generate.links_per_node: [4.03]
  requests.links_per_router: [2.85]
  requests.routers: [10, 100]
  requests.embedder: [covine-fast, {name: covine-fast, options: {k: 2}}]
baseline:
  requests.embedder: covine-fast
metrics: [reserved_cost, added_links, acceptance, embed_ms]
plots:
  - name: figure-2.7a
    title: "Figure 2.7a: cost"
    <<: &axis {x: requests.routers, x_label: Routers}
    y: reserved_cost
  - name: figure-2.8a
    title: "Figure 2.8a: time"
    <<: *axis
    y: embed_ms
