# yaml-language-server: $schema=../schemas/scenario.json
# A video and a file copy between two endpoints, through a cut, its repair and the loss of a node.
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
    ipv6: true
    routers:
      - {name: a, host: A}
      - {name: b, host: B}
    links:
      - {a: a, b: b, bandwidth_mbps: 20}
    standbys: [{name: s1, host: D}]
    endpoints:
      - {name: pc1, router: a}
      - {name: pc2, router: b}
    flows:
      - {name: video, a: pc1, b: pc2, protocol: udp, rate_mbps: 5, dscp: 46, ip_version: 6}
      - {name: copy, a: pc1, b: pc2, protocol: tcp, rate_mbps: 10}
move_back: true
duration_s: 7
faults:
  - {at_s: 1, link_down: {a: A, b: B}, duration_s: 2}
  - {at_s: 5, node_down: B}
expect: {min_restored_ratio: 1}
