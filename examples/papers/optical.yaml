# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 5.4, 5.6a and 5.7a of N. Shahriar's thesis.
title: Optical slices on Nobel-Germany
scenario: scenarios/optical.yaml
seeds: [1, 2, 3, 4]
sweep:
  requests.embedder.name: [eon-ilp, eon-fast]
  requests.embedder.options.grid: [fix-rt, fix-at, flex-at]
  requests.survive_percent: [0, 20, 40, 60, 80, 100]
baseline:
  requests.embedder.name: eon-ilp
metrics: [slot_usage, protection_overhead, splits, blocking_ratio, embed_ms, unproved]
plots:
  - name: figure-5.4a
    title: "Figure 5.4a: slots"
    <<: &axis {x: requests.survive_percent, x_label: Share that survives (%)}
    y: slot_usage
    where: {requests.embedder.name: eon-ilp}
  - name: figure-5.4b
    title: "Figure 5.4b: protection overhead"
    <<: *axis
    y: protection_overhead
    where: {requests.embedder.name: eon-ilp}
  - name: figure-5.4c
    title: "Figure 5.4c: disjoint paths"
    <<: *axis
    y: disjoint_paths
    where: {requests.embedder.name: eon-ilp}
  - name: figure-5.4d
    title: "Figure 5.4d: splits"
    <<: *axis
    y: splits
    where: {requests.embedder.name: eon-ilp}
  - name: figure-5.6a
    title: "Figure 5.6a: extra slots of the heuristic"
    y: slot_usage
    change: true
    where: {requests.embedder.name: eon-fast}
  - name: figure-5.7a
    title: "Figure 5.7a: time"
    <<: *axis
    y: embed_ms
    log: true
