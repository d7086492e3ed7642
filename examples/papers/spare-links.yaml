# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 3.7 and 3.8d of the thesis.
title: Spare capacity, by the network's density
scenario: scenarios/spare.yaml
seeds: [1, 2, 3]
sweep:
  requests.routers: [6]
  requests.links_per_router: [1, 2.17]
  requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast]
baseline:
  requests.embedder: spare-max-ilp
metrics: [reserved_cost, path_hops, backup_route_hops, acceptance, embed_ms, unproved]
plots:
  - name: figure-3.7a
    title: "Figure 3.7a: cost"
    <<: &axis {x: requests.links_per_router, x_label: Links per router}
    y: reserved_cost
  - name: figure-3.7b
    title: "Figure 3.7b: length of paths"
    <<: *axis
    y: path_hops
  - name: figure-3.7c
    title: "Figure 3.7c: length of backup routes"
    <<: *axis
    y: backup_route_hops
  - name: figure-3.8d
    title: "Figure 3.8d: time"
    <<: *axis
    y: embed_ms
    log: true
