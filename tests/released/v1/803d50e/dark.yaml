# A flow outlives a cut and a short silence, and then loses its router for good.
substrate:
  nodes: [{name: A}, {name: B}, {name: C}]
  links: [{a: A, b: B}, {a: B, b: C}, {a: A, b: C}]
recovery: [renovate-fast]
networks:
  - name: red
    end_to_end: true
    routers: [{name: a, host: A}, {name: b, host: B, locations: [B]}]
    links: [{a: a, b: b, bandwidth_mbps: 10}]
    endpoints: [{name: pa, router: a}, {name: pb, router: b}]
    flows: [{name: voice, a: pa, b: pb, rate_mbps: 0.5}]
faults:
  - {at_s: 0.5, link_down: {a: A, b: B}, duration_s: 2}
  - {at_s: 4, link_down: {a: A, b: C}, silent: true, duration_s: 0.2}
  - {at_s: 5, node_down: B}
expect: {max_outage_ms: 500}
