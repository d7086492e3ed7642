# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 4a and 4c of the SiMPLE paper, on its large set-up with γ = 5. To keep it short, a third
# of the requests come over the same time.
title: Multi-path protection under failures
scenario: scenarios/simple.yaml
seeds: [1, 2, 3]
sweep:
  substrate.generate.arity: [20]
  substrate.generate.cpu: [[10, 50]]
  requests.routers: [[2, 10]]
  requests.bandwidth_mbps: [[10, 20]]
  requests.count: [100]
  requests.arrivals_per_s: [0.0167]
  failures: [[{kind: link, rate_per_s: 0.25, mean_repair_s: 7000}]]
  requests.embedder.name: [simple-gr, fbs, sbs]
baseline:
  requests.embedder.name: simple-gr
metrics: [acceptance, failed_share, most_failed_networks, survived_bandwidth, kept_bandwidth, availability_nines]
plots:
  - name: figure-4a
    title: "Figure 4a: networks failed at once"
    y: failed_at_once
  - name: figure-4c
    title: "Figure 4c: availability of those that failed"
    y: nines_of_failed
