# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 2.4a and 2.4b of the thesis.
title: Staying connected, by the substrate's density
scenario: scenarios/covine.yaml
seeds: [1, 2, 3]
sweep:
  substrate.generate.nodes: [25]
  substrate.generate.links_per_node: [1.52, 3.12]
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
plots:
  - name: figure-2.4a
    title: "Figure 2.4a: cost, one failure"
    <<: &axis {x: substrate.generate.links_per_node, x_label: Links per node}
    y: reserved_cost
    where: {requests.embedder: [vine-ilp, covine-opt, covine-ilp, covine-fast]}
  - name: figure-2.4b
    title: "Figure 2.4b: cost, two failures"
    <<: *axis
    y: reserved_cost
    where: {requests.embedder: [vine-ilp, covine-opt(k=2), covine-ilp(k=2), covine-fast(k=2)]}
