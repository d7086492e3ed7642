# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 3.6 and 3.8c of the thesis, which go on to 11 routers: more than the solver does in its
# time.
title: Spare capacity, by the network's size
scenario: scenarios/spare.yaml
seeds: [1, 2, 3]
sweep:
  requests.routers: [3, 7]
  requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast]
baseline:
  requests.embedder: spare-max-ilp
metrics: [reserved_cost, path_hops, backup_route_hops, acceptance, embed_ms, unproved]
plots:
  - name: figure-3.6a
    title: "Figure 3.6a: cost"
    <<: &axis {x: requests.routers, x_label: Routers}
    y: reserved_cost
  - name: figure-3.6b
    title: "Figure 3.6b: length of paths"
    <<: *axis
    y: path_hops
  - name: figure-3.6c
    title: "Figure 3.6c: length of backup routes"
    <<: *axis
    y: backup_route_hops
  - name: figure-3.8c
    title: "Figure 3.8c: time"
    <<: *axis
    y: embed_ms
    log: true
