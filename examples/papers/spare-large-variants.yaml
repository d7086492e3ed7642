# yaml-language-server: $schema=../../schemas/campaign.json
# What our choice of hosts, and our fallback on short backup routes, do to Figure 3.10.
title: Variants of the heuristic, for 100 routers on 1000 nodes
scenario: scenarios/spare.yaml
seeds: [1, 2, 3, 4]
sweep:
  substrate.generate.nodes: [1000]
  substrate.generate.links_per_node: [4.023]
  requests.connectivity: [3]
  requests.least_host_links: [3]
  requests.links_per_router: [2.85]
  requests.routers: [100]
  requests.embedder:
    - spare-fast
    - {name: spare-fast, options: {hosts_by_degree: true}}
    - {name: spare-fast, options: {hosts_by_degree: true, short_backups: never}}
  requests.embedder.options.k: [1, 2]
baseline:
  requests.embedder.options.k: 1
metrics: [reserved_cost, path_hops, backup_route_hops, acceptance, embed_ms]
