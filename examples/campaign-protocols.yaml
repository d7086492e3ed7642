# yaml-language-server: $schema=../schemas/campaign.json
# reknit campaign examples/campaign-protocols.yaml --out study    (as root, with FRR)
version: 1
title: A router's crash with the protocol alone, with BFD, and with a standby
backend: netns
each: router
sample: 3
sweep:
  networks.routing: [ospf, isis, bgp]
  networks.timers.bfd: [false, true]
  recovery: [[], [standby-heuristic]]
metrics: [end_to_end_outage_ms]
scenario:
  seed: 1
  substrate: {source: sndlib/germany50}
  networks:
    - name: ring
      routing: ospf
      routers:
        - {name: north, host: Hamburg}
        - {name: east, host: Berlin}
        - {name: south, host: Muenchen}
        - {name: middle, host: Frankfurt}
        - {name: west, host: Koeln}
      links:
        - {a: north, b: east, bandwidth_mbps: 10}
        - {a: east, b: south, bandwidth_mbps: 10}
        - {a: south, b: middle, bandwidth_mbps: 10}
        - {a: middle, b: west, bandwidth_mbps: 10}
        - {a: west, b: north, bandwidth_mbps: 10}
      standby_count: 1
