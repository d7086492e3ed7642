# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 3.4, 3.8a, 3.9c and 3.9d of N. Shahriar's thesis.
title: Spare capacity, by the substrate's size
scenario: scenarios/spare.yaml
seeds: [1, 2, 3, 4, 5]
sweep:
  substrate.generate.nodes: [20, 50, 100]
  requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast, sn-ilp]
baseline:
  requests.embedder: spare-max-ilp
metrics: [reserved_cost, path_hops, backup_route_hops, acceptance, embed_ms, unproved]
plots:
  - name: figure-3.4a
    title: "Figure 3.4a: cost"
    <<: &axis {x: substrate.generate.nodes, x_label: Nodes}
    y: reserved_cost
    where: {requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast]}
  - name: figure-3.4b
    title: "Figure 3.4b: length of paths"
    <<: *axis
    y: path_hops
    where: {requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast]}
  - name: figure-3.4c
    title: "Figure 3.4c: length of backup routes"
    <<: *axis
    y: backup_route_hops
    where: {requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast]}
  - name: figure-3.8a
    title: "Figure 3.8a: time"
    <<: *axis
    y: embed_ms
    log: true
    where: {requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast]}
  - name: figure-3.9c
    title: "Figure 3.9c: cost against backups in the substrate"
    <<: *axis
    y: reserved_cost
    where: {requests.embedder: [spare-opt, spare-max-ilp, sn-ilp]}
  - name: figure-3.9d
    title: "Figure 3.9d: length of paths"
    <<: *axis
    y: [path_hops, backup_path_hops]
    where: {requests.embedder: [spare-opt, spare-max-ilp, sn-ilp]}
