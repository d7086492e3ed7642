# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 3 of the SiMPLE paper. The demands are 10, 30, 45 and 60% of a link.
title: Multi-path protection on a fat-tree
scenario: scenarios/simple.yaml
seeds: [1, 2, 3]
sweep:
  requests.bandwidth_mbps: [[7, 8], [21, 24], [31.5, 36], [42, 48]]
  requests.embedder.name: [simple-gr, fbs, sbs]
baseline:
  requests.embedder.name: simple-gr
metrics: [objective_profit, acceptance, backup_share, splitting_overhead, embed_ms]
plots:
  - name: figure-3a
    title: "Figure 3a: profit"
    <<: &axis {x: requests.bandwidth_mbps, x_scale: 1.3333, x_label: Demand over capacity (%)}
    y: objective_profit
  - name: figure-3b
    title: "Figure 3b: acceptance"
    <<: *axis
    y: acceptance
  - name: figure-3c
    title: "Figure 3c: backup bandwidth"
    <<: *axis
    y: backup_share
  - name: figure-3d
    title: "Figure 3d: splitting overhead"
    <<: *axis
    y: splitting_overhead
