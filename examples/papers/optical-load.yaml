# yaml-language-server: $schema=../../schemas/campaign.json
# Figures 5.8 and 5.9 of the thesis, with 120 arrivals in place of its 400 to 1200. As there, the
# beginning is left out: here, three mean lifetimes. Four routers have 4 to 6 links.
title: Blocking of optical slices
scenario: scenarios/optical.yaml
seeds: [1, 2, 3]
sweep:
  substrate.defaults.slots: [320]
  warm_up_s: [300]
  requests.count: [120]
  requests.mean_lifetime_s: [100]
  requests.links_per_router: [null]
  requests.link_probability: [0.9]
  requests.connectivity: [2]
  requests.survive_steps: [5]
  requests.embedder: [{name: eon-fast, options: {least_paths: 2}}]
  requests.embedder.options.grid: [fix-at, flex-at]
  requests.arrivals_per_s: [0.04, 0.12]
  requests.survive_percent: [0, 20, 80]
baseline:
  requests.survive_percent: 0
metrics: [blocking_ratio, utilisation]
plots:
  - name: figure-5.8a
    title: "Figure 5.8a: blocking on fix-at"
    <<: &axis {x: requests.arrivals_per_s, x_scale: 100, x_label: Arrivals in 100 time units}
    y: blocking_ratio
    where: {requests.embedder.options.grid: fix-at}
  - name: figure-5.8b
    title: "Figure 5.8b: blocking on flex-at"
    <<: *axis
    y: blocking_ratio
    where: {requests.embedder.options.grid: flex-at}
  - name: figure-5.9a
    title: "Figure 5.9a: spectrum in use on fix-at"
    <<: *axis
    y: utilisation
    where: {requests.embedder.options.grid: fix-at}
  - name: figure-5.9b
    title: "Figure 5.9b: spectrum in use on flex-at"
    <<: *axis
    y: utilisation
    where: {requests.embedder.options.grid: flex-at}
