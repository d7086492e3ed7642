# yaml-language-server: $schema=../schemas/scenario.json
# Three ways to survive a link cut with no recovery strategy, and a second cut after re-protection.
substrate: {source: sndlib/germany50}
recovery: []
networks:
  - name: split
    embedder: {name: simple-plus, options: {node_weight: 0}}
    routers: [{name: a, host: Hannover}, {name: b, host: Kassel}]
    links: [{a: a, b: b, bandwidth_mbps: 30}]
  - name: connected
    embedder: covine-fast
    routers: &three [{name: a, host: Braunschweig}, {name: b, host: Kassel}, {name: c, host: Erfurt}]
    links: [{a: a, b: b, bandwidth_mbps: 10}, {a: b, b: c, bandwidth_mbps: 10}]
  - name: spare
    embedder: spare-fast
    routers: *three
    links:
      - {a: a, b: b, bandwidth_mbps: 10}
      - {a: b, b: c, bandwidth_mbps: 20}
      - {a: c, b: a, bandwidth_mbps: 5}
duration_s: 4
faults:
  - {at_s: 0.5, link_down: {a: Braunschweig, b: Kassel}}
  - {at_s: 2.5, link_down: {a: Kassel, b: Erfurt}}
