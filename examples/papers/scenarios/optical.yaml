# yaml-language-server: $schema=../../../schemas/scenario.json
# The small set-up of section 5.5.1 of N. Shahriar's doctoral thesis, with the illustrative reach
# table.
substrate:
  source: sndlib/nobel-germany
  defaults: {slots: 48}
requests:
  - count: 1
    routers: 4
    links_per_router: 1.25
    bandwidth_mbps: {min: 100000, max: 1000000, step: 100000}
    pinned: true
    embedder: {name: eon-ilp, options: {candidate_paths: 25}}
reprotect: false
