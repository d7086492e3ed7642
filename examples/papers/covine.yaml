# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 2.3a, 2.3b, 2.5a and 2.5b of N. Shahriar's thesis.
title: Staying connected, by the substrate's size
scenario: scenarios/covine.yaml
seeds: [1, 2, 3]
sweep:
  substrate.generate.nodes: [50, 130, 210]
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
  - name: figure-2.3a
    title: "Figure 2.3a: cost, one failure"
    <<: &axis {x: substrate.generate.nodes, x_label: Nodes}
    y: reserved_cost
    where: {requests.embedder: [vine-ilp, covine-opt, covine-ilp, covine-fast]}
  - name: figure-2.3b
    title: "Figure 2.3b: cost, two failures"
    <<: *axis
    y: reserved_cost
    where: {requests.embedder: [vine-ilp, covine-opt(k=2), covine-ilp(k=2), covine-fast(k=2)]}
  - name: figure-2.5a
    title: "Figure 2.5a: time, one failure"
    <<: *axis
    y: embed_ms
    log: true
    where: {requests.embedder: [vine-ilp, covine-opt, covine-ilp, covine-fast]}
  - name: figure-2.5b
    title: "Figure 2.5b: time, two failures"
    <<: *axis
    y: embed_ms
    log: true
    where: {requests.embedder: [vine-ilp, covine-opt(k=2), covine-ilp(k=2), covine-fast(k=2)]}
