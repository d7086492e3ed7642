# yaml-language-server: $schema=../../schemas/campaign.json
# The gaps that the thesis gives as means over Figure 2.3, on the substrate of its Figure 2.4c:
# there the solver proves more.
title: Staying connected, exactly or quickly
scenario: scenarios/covine.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  substrate.generate.nodes: [25]
  substrate.generate.links_per_node: [1.84]
  requests.embedder:
    - vine-ilp
    - covine-opt
    - covine-ilp
    - covine-fast
    - {name: covine-opt, options: {k: 2}}
    - {name: covine-ilp, options: {k: 2}}
    - {name: covine-fast, options: {k: 2}}
baseline:
  requests.embedder: covine-opt
metrics: [reserved_cost, added_links, acceptance, embed_ms, unproved]
