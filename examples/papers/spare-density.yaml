# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 3.5, 3.8b, 3.9a and 3.9b of the thesis.
title: Spare capacity, by the substrate's density
scenario: scenarios/spare.yaml
seeds: [1, 2, 3]
sweep:
  substrate.generate.links_per_node: [1.12, 2, 3]
  requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast, sn-ilp]
baseline:
  requests.embedder: spare-max-ilp
metrics: [reserved_cost, path_hops, backup_route_hops, acceptance, embed_ms, unproved]
plots:
  - name: figure-3.5a
    title: "Figure 3.5a: cost"
    <<: &axis {x: substrate.generate.links_per_node, x_label: Links per node}
    y: reserved_cost
    where: {requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast]}
  - name: figure-3.5b
    title: "Figure 3.5b: length of paths"
    <<: *axis
    y: path_hops
    where: {requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast]}
  - name: figure-3.5c
    title: "Figure 3.5c: length of backup routes"
    <<: *axis
    y: backup_route_hops
    where: {requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast]}
  - name: figure-3.8b
    title: "Figure 3.8b: time"
    <<: *axis
    y: embed_ms
    log: true
    where: {requests.embedder: [spare-max-ilp, spare-opt, spare-min-ilp, spare-fast]}
  - name: figure-3.9a
    title: "Figure 3.9a: cost against backups in the substrate"
    <<: *axis
    y: reserved_cost
    where: {requests.embedder: [spare-opt, spare-max-ilp, sn-ilp]}
  - name: figure-3.9b
    title: "Figure 3.9b: length of paths"
    <<: *axis
    y: [path_hops, backup_path_hops]
    where: {requests.embedder: [spare-opt, spare-max-ilp, sn-ilp]}
