# yaml-language-server: $schema=../../schemas/scenario.json
# The trained policy places a network, and moves a router off a node that fails.
substrate:
  source: sndlib/germany50
  defaults: {capacity_mbps: 100}
networks:
  - name: red
    embedder: {name: learned, options: {model: policy.npz}}
    routers: [{name: a, cpu: 10, host: Kassel}, {name: b, cpu: 10}, {name: c, cpu: 10}]
    links: [{a: a, b: b, bandwidth_mbps: 10}, {a: b, b: c, bandwidth_mbps: 10}]
recovery: [{name: learned-recovery, options: {model: policy.npz}}]
faults: [{at_s: 0.5, node_down: Kassel}]
expect: {max_outage_ms: 1000}
duration_s: 2
