# yaml-language-server: $schema=../../../schemas/scenario.json
# The lab across Germany: a fibre cut under the link from west to north, then the crash of north.
version: 1
substrate:
  source: sndlib/germany50
  defaults: {capacity_mbps: 1000, cpu: 100}
networks:
  - source: ibgp.clab.yml
    routers:
      - {name: west, host: Dortmund}
      - {name: north, host: Hannover}
      - {name: south, host: Erfurt}
      - {name: east, host: Berlin}
    links:
      - {a: west, b: north, path: [Dortmund, Muenster, Bielefeld, Hannover]}
    standby_count: 1
duration_s: 6
faults:
  - {at_s: 1, link_down: {a: Muenster, b: Bielefeld}}
  - {at_s: 3, router_crash: {network: ibgp, router: north}}
