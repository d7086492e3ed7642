# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 3.10 of the thesis. spare-large-variants.yaml has its largest requests.
title: Spare capacity for up to 55 routers
scenario: scenarios/spare.yaml
seeds: [1, 2, 3]
sweep:
  substrate.generate.nodes: [500, 1000]
  substrate.generate.links_per_node: [4.023]
  requests.connectivity: [3]
  requests.least_host_links: [3]
  requests.links_per_router: [2.85]
  requests.routers: [10, 30, 55]
  requests.embedder: [{name: spare-fast, options: {hosts_by_degree: true}}]
  requests.embedder.options.k: [1, 2]
baseline:
  requests.embedder.options.k: 1
metrics: [reserved_cost, path_hops, backup_route_hops, acceptance, embed_ms]
plots:
  - name: figure-3.10a
    title: "Figure 3.10a: cost"
    <<: &axis {x: requests.routers, x_label: Routers}
    y: reserved_cost
  - name: figure-3.10b
    title: "Figure 3.10b: length of paths"
    <<: *axis
    y: path_hops
  - name: figure-3.10c
    title: "Figure 3.10c: length of backup routes"
    <<: *axis
    y: backup_route_hops
  - name: figure-3.10d
    title: "Figure 3.10d: time"
    <<: *axis
    y: embed_ms
