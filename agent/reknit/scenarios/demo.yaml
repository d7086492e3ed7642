# Six networks across Germany and a flow in one of them, then a link cut, a node failure and a router crash.
version: 1
seed: 1
substrate:
  source: sndlib/germany50
  defaults: {capacity_mbps: 1000, cpu: 100}
networks:
  - name: bank
    routers:
      - {name: core, cpu: 8, host: Frankfurt}
      - {name: north, cpu: 4, host: Hamburg}
      - {name: east, cpu: 4, host: Berlin}
      - {name: south, cpu: 4, host: Muenchen}
    links:
      - {a: core, b: north, bandwidth_mbps: 20}
      - {a: core, b: south, bandwidth_mbps: 20}
      - {a: north, b: east, bandwidth_mbps: 10}
      - {a: east, b: south, bandwidth_mbps: 10}
    endpoints:
      - {name: branch, router: north}
      - {name: vault, router: south}
    flows:
      - {name: trades, a: branch, b: vault, protocol: udp, rate_mbps: 5}
    standby_count: 2
  - name: video
    routers:
      - {name: origin, cpu: 8, host: Koeln}
      - {name: cache, cpu: 8, host: Frankfurt}
      - {name: edge1, cpu: 2, host: Leipzig}
      - {name: edge2, cpu: 2, host: Stuttgart}
    links:
      - {a: origin, b: cache, bandwidth_mbps: 50}
      - {a: cache, b: edge1, bandwidth_mbps: 25}
      - {a: cache, b: edge2, bandwidth_mbps: 25}
    standby_count: 2
  - name: research
    routers:
      - {name: lab, cpu: 4, host: Karlsruhe}
      - {name: cluster, cpu: 8, host: Dresden}
      - {name: archive, cpu: 2, host: Hannover}
    links:
      - {a: lab, b: cluster, bandwidth_mbps: 40}
      - {a: cluster, b: archive, bandwidth_mbps: 20}
      - {a: archive, b: lab, bandwidth_mbps: 10}
    standby_count: 2
  - name: health
    routers:
      - {name: records, cpu: 4, host: Kassel}
      - {name: clinic1, cpu: 2, host: Nuernberg}
      - {name: clinic2, cpu: 2, host: Essen}
    links:
      - {a: records, b: clinic1, bandwidth_mbps: 10}
      - {a: records, b: clinic2, bandwidth_mbps: 10}
    standby_count: 2
  - name: rail
    routers:
      - {name: control, cpu: 4, host: Erfurt}
      - {name: yard1, cpu: 2, host: Mannheim}
      - {name: yard2, cpu: 2, host: Bremen}
    links:
      - {a: control, b: yard1, bandwidth_mbps: 5}
      - {a: control, b: yard2, bandwidth_mbps: 5}
      - {a: yard1, b: yard2, bandwidth_mbps: 5}
    standby_count: 2
  - name: energy
    routers:
      - {name: wind, cpu: 2, host: Kiel}
      - {name: grid, cpu: 4, host: Magdeburg}
      - {name: plant, cpu: 2, host: Dortmund}
    links:
      - {a: wind, b: grid, bandwidth_mbps: 10}
      - {a: grid, b: plant, bandwidth_mbps: 10}
    standby_count: 2
duration_s: 27
faults:
  - {at_s: 6, link_down: {a: Braunschweig, b: Kassel}}
  - {at_s: 15, node_down: Frankfurt}
  - {at_s: 24, router_crash: {network: research, router: cluster}}
expect: {min_restored_ratio: 1}
