# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 4 of the SiMPLE paper, on its large set-up.
title: Multi-path protection under failures
scenario: scenarios/simple.yaml
seeds: [1, 2, 3]
sweep:
  substrate.generate.arity: [20]
  substrate.generate.cpu: [[10, 50]]
  requests.routers: [[2, 10]]
  requests.bandwidth_mbps: [[10, 20]]
  failures: [[{kind: link, mean_repair_s: 7000}]]
  failures.rate_per_s: [0.05, 0.15, 0.25]
  requests.embedder.name: [simple-gr, fbs, sbs]
baseline:
  requests.embedder.name: simple-gr
metrics: [acceptance, failed_share, most_failed_networks, kept_bandwidth, availability_nines]
plots:
  - name: figure-4a
    title: "Figure 4a: networks failed at once"
    y: failed_at_once
    where: {failures.rate_per_s: 0.25}
  - name: figure-4b
    title: "Figure 4b: failed networks"
    <<: &axis {x: failures.rate_per_s, x_scale: 20, x_label: Failures for each arrival}
    y: failed_share
  - name: figure-4c
    title: "Figure 4c: availability of those that failed"
    y: nines_of_failed
    where: {failures.rate_per_s: 0.25}
  - name: figure-4d
    title: "Figure 4d: bandwidth that survives"
    <<: *axis
    y: kept_bandwidth
