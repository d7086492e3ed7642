# yaml-language-server: $schema=../../schemas/campaign.json
# What our fallback on short backup routes does to the price of a second failure.
title: Backup routes that share, or short ones
scenario: scenarios/spare.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  substrate.generate.nodes: [500]
  substrate.generate.links_per_node: [4.023]
  requests.connectivity: [3]
  requests.least_host_links: [3]
  requests.links_per_router: [2.85]
  requests.routers: [20]
  requests.embedder: [{name: spare-fast, options: {hosts_by_degree: true}}]
  requests.embedder.options.short_backups: [never, always]
  requests.embedder.options.k: [1, 2]
baseline:
  requests.embedder.options.k: 1
metrics: [reserved_cost, path_hops, backup_route_hops, acceptance, embed_ms]
