# yaml-language-server: $schema=../schemas/scenario.json
# One network on a ring of four nodes, with a standby, and one fault of each kind.
version: 1
substrate:
  defaults: {capacity_mbps: 100}
  nodes: [{name: A}, {name: B}, {name: C}, {name: D}]
  links:
    - {a: A, b: B}
    - {a: B, b: C}
    - {a: C, b: D}
    - {a: D, b: A}
networks:
  - name: red
    routers:
      - {name: a, host: A}
      - {name: b, host: B}
    links:
      - {a: a, b: b, bandwidth_mbps: 10}
    standbys: [{name: s1, host: D}]
duration_s: 6
faults:
  - {at_s: 1, link_down: {a: A, b: B}, duration_s: 1}
  - {at_s: 3, node_down: B}
  - {at_s: 4, router_crash: {network: red, router: a}}
expect: {min_restored_ratio: 1}
