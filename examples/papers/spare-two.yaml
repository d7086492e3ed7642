# yaml-language-server: $schema=../../schemas/campaign.json
# Table 3.1 of the thesis.
title: Spare capacity for two failures
scenario: scenarios/spare.yaml
seeds: [1, 2, 3, 4, 5]
sweep:
  substrate.generate.nodes: [25]
  requests.connectivity: [3]
  requests.least_host_links: [3]
  requests.links_per_router: [1.5]
  requests.routers: [4, 5, 6]
  requests.embedder.options: [{k: 2}]
  requests.embedder.name: [spare-max-ilp, spare-fast]
baseline:
  requests.embedder.name: spare-max-ilp
metrics: [reserved_cost, path_hops, backup_route_hops, acceptance, embed_ms, unproved]
