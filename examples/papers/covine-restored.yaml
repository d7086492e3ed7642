# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 2.9 of the thesis. A group is one link, or two links of one node, so that both can hit the
# request. Each is repaired before the next fails.
title: What rerouting restores, by priority
scenario: scenarios/covine.yaml
seeds: [1, 2, 3, 4, 5]
sweep:
  substrate.generate.nodes: [150]
  substrate.generate.links_per_node: [2.07]
  requests.routers: [10]
  requests.links_per_router: [1.1, 2.1, 3.1]
  failures: [[{kind: group, count: 200, rate_per_s: 0.001, mean_repair_s: 0.01}]]
  failures.group_size: [1, 2]
  requests.embedder:
    - {name: vine-ilp, options: {reroute: true}}
    - covine-fast
    - {name: covine-fast, options: {k: 2}}
baseline:
  requests.embedder: {name: vine-ilp, options: {reroute: true}}
metrics: [high_class_share, medium_class_share, low_class_share, reserved_cost, added_links]
plots:
  - name: figure-2.9a
    title: "Figure 2.9a: one failure"
    <<: &axis {x: requests.links_per_router, x_label: Links per router}
    y: [high_class_share, medium_class_share, low_class_share]
    y_label: Bandwidth restored (%)
    where: {failures.group_size: 1, requests.embedder: [vine-ilp(reroute=true), covine-fast]}
  - name: figure-2.9b
    title: "Figure 2.9b: two failures"
    <<: *axis
    y: [high_class_share, medium_class_share, low_class_share]
    y_label: Bandwidth restored (%)
    where: {failures.group_size: 2, requests.embedder: [vine-ilp(reroute=true), covine-fast(k=2)]}
  - name: figure-2.9c
    title: "Figure 2.9c: cost"
    <<: *axis
    y: reserved_cost
    where: {failures.group_size: 1}
  - name: figure-2.9d
    title: "Figure 2.9d: added links"
    <<: *axis
    y: added_links
    where: {failures.group_size: 1}
