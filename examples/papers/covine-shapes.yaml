# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 2.6 of the thesis, on random substrates: its own are anonymous.
title: The heuristic against the program, by shape
scenario: scenarios/covine.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
sweep:
  substrate.generate.links_per_node: [1.2, 1.6, 2]
  requests.least_host_links: [2]
  requests.routers: [[3, 8]]
  requests.links_per_router: [null]
  requests.shape: [star, ring, random]
  requests.embedder: [covine-ilp, covine-fast]
baseline:
  requests.embedder: covine-ilp
metrics: [reserved_cost, added_links, acceptance, embed_ms, unproved]
plots:
  - name: figure-2.6a
    title: "Figure 2.6a: extra cost of the heuristic"
    y: reserved_cost
    change: true
  - name: figure-2.6b
    title: "Figure 2.6b: extra cost of the heuristic"
    x: substrate.generate.links_per_node
    x_label: Links per node
    y: reserved_cost
    change: true
