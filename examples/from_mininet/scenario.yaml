# yaml-language-server: $schema=../../schemas/scenario.json
# A Mininet Topo class as the substrate. It needs Mininet or Containernet, on any backend.
version: 1
substrate:
  source: ring.py:Ring,5,bw=50
networks:
  - name: red
    routers: [{name: a, host: s1}, {name: b, host: s2}]
    links: [{a: a, b: b, bandwidth_mbps: 10}]
duration_s: 3
faults:
  - {at_s: 1, link_down: {a: s1, b: s2}}
