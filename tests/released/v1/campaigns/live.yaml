version: 1
title: One cut, with packets
backend: netns
scenario:
  substrate:
    generate: {kind: ring, nodes: 3}
  networks:
    - name: red
      routers: [{name: a, host: n0}, {name: b, host: n1}]
      links: [{a: a, b: b, bandwidth_mbps: 10}]
  faults:
    - {at_s: 0.3, link_down: {a: n0, b: n1}}
