# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 4b and 4d of the SiMPLE paper. To keep the sweep short, it has an eighth of the links and
# a fifth of the requests, over the same time. Each link fails as often as in the paper.
title: Multi-path protection, by the rate of failures
scenario: scenarios/simple.yaml
seeds: [1, 2, 3, 4, 5]
sweep:
  substrate.generate.cpu: [[10, 50]]
  requests.routers: [[2, 10]]
  requests.bandwidth_mbps: [[10, 20]]
  requests.count: [60]
  requests.arrivals_per_s: [0.01]
  failures: [[{kind: link, mean_repair_s: 7000}]]
  failures.rate_per_s: [0.00625, 0.01875, 0.0375]
  requests.embedder.name: [simple-gr, fbs, sbs]
baseline:
  requests.embedder.name: simple-gr
metrics: [acceptance, failed_share, most_failed_networks, survived_bandwidth, kept_bandwidth, availability_nines]
plots:
  - name: figure-4b
    title: "Figure 4b: failed networks"
    <<: &axis {x: failures.rate_per_s, x_scale: 160, x_label: Failures for each arrival on 4000 links}
    y: failed_share
  - name: figure-4d
    title: "Figure 4d: bandwidth that survives"
    <<: *axis
    y: kept_bandwidth
