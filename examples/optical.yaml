# yaml-language-server: $schema=../schemas/scenario.json
# Two slices of Nobel-Germany. A fibre cut squeezes each to at least its survive_percent.
substrate: {source: sndlib/nobel-germany, defaults: {slots: 48}}
rate_scale: 0.00005 # 600 Gbit/s is emulated as 30 Mbit/s.
recovery: []
reprotect: false
networks:
  - name: backup
    embedder: {name: eon-fast, options: {grid: flex-at}}
    routers: [{name: a, host: Frankfurt}, {name: b, host: Hannover}]
    links: [{a: a, b: b, bandwidth_mbps: 600000, survive_percent: 50}]
  - name: trading
    embedder: {name: eon-ilp, options: {grid: fix-at}}
    routers: [{name: a, host: Frankfurt}, {name: b, host: Hannover}]
    links: [{a: a, b: b, bandwidth_mbps: 200000, survive_percent: 100}]
duration_s: 2
faults:
  - {at_s: 0.5, link_down: {a: Frankfurt, b: Hannover}}
