# yaml-language-server: $schema=../../schemas/campaign.json
# What backup paths in the substrate cost if they share nothing, which is the most that sn-ilp can
# cost.
title: Backups in the substrate, without sharing
scenario: scenarios/spare.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  requests.embedder:
    - spare-max-ilp
    - {name: simple-op, options: {most_paths: 2, node_weight: 0, delay_weight: 0}}
baseline:
  requests.embedder: spare-max-ilp
metrics: [reserved_cost, acceptance, unproved]
