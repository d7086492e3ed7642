# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 2.3c, 2.3d, 2.5c and 2.5d of the thesis.
title: Staying connected, by the network's size
scenario: scenarios/covine.yaml
seeds: [1, 2, 3]
sweep:
  plugin_deadline_s: [120]
  substrate.generate.nodes: [100]
  requests.routers: [4, 6, 20]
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
  - name: figure-2.3c
    title: "Figure 2.3c: cost, one failure"
    <<: &axis {x: requests.routers, x_label: Routers}
    y: reserved_cost
    where: {requests.embedder: [vine-ilp, covine-opt, covine-ilp, covine-fast]}
  - name: figure-2.3d
    title: "Figure 2.3d: cost, two failures"
    <<: *axis
    y: reserved_cost
    where: {requests.embedder: [vine-ilp, covine-opt(k=2), covine-ilp(k=2), covine-fast(k=2)]}
  - name: figure-2.5c
    title: "Figure 2.5c: time, one failure"
    <<: *axis
    y: embed_ms
    log: true
    where: {requests.embedder: [vine-ilp, covine-opt, covine-ilp, covine-fast]}
  - name: figure-2.5d
    title: "Figure 2.5d: time, two failures"
    <<: *axis
    y: embed_ms
    log: true
    where: {requests.embedder: [vine-ilp, covine-opt(k=2), covine-ilp(k=2), covine-fast(k=2)]}
