# yaml-language-server: $schema=../../schemas/campaign.json
# Why one failure looks cheap: five routers with 7 links seldom need another, and with 6 or 5 they
# often do.
title: What the added links cost
scenario: scenarios/covine.yaml
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
sweep:
  requests.links_per_router: [1, 1.2, 1.4]
  requests.embedder: [vine-ilp, covine-opt]
baseline:
  requests.embedder: vine-ilp
metrics: [reserved_cost, added_links, acceptance, embed_ms, unproved]
