# yaml-language-server: $schema=../../schemas/campaign.json
# Figure 5a of the ReNoVatE paper with unlimited bandwidth. The paper does not say how near a
# network's routers are. The nearer, the more often all of a router's locations are taken.
title: Recovery on 1000 nodes, by how near a network's routers are
scenario: scenarios/renovate-large.yaml
each: node
sample: 40
seeds: [1, 2, 3]
sweep:
  requests.fill_to: [0.4, 0.75]
  requests.radius_hops: [2, 3]
  substrate.defaults.capacity_mbps: [1000000]
  recovery: [[renovate-fast]]
baseline:
  requests.radius_hops: 2
metrics: [recovery_efficiency, accepted]
