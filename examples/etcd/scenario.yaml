# yaml-language-server: $schema=../../schemas/scenario.json
# Three members of etcd in three cities, and a client in a fourth. It needs etcd, etcdctl and curl.
# A fibre is cut under one of the leader's links, and then the leader's site is lost for 4 s.
version: 1
substrate: {source: sndlib/germany50}
networks:
  - name: store
    routers:
      - {name: north, host: Hamburg, locations: [Hamburg]}
      - {name: east, host: Berlin, locations: [Berlin]}
      - {name: south, host: Muenchen, locations: [Muenchen]}
      - {name: office, host: Kassel, locations: [Kassel]}
    links:
      - {a: north, b: east, bandwidth_mbps: 50, path: [Hamburg, Schwerin, Berlin]}
      - {a: north, b: south, bandwidth_mbps: 50}
      - {a: east, b: south, bandwidth_mbps: 50}
      - {a: office, b: north, bandwidth_mbps: 50}
      - {a: office, b: east, bandwidth_mbps: 50}
      - {a: office, b: south, bandwidth_mbps: 50}
    endpoints:
      - &member
        name: db1
        router: north
        at: Hamburg
        command: sh /example/etcd.sh member
        image: reknit-etcd
        mounts: [".:/example:ro"]
      - {<<: *member, name: db2, router: east, at: Berlin}
      - {<<: *member, name: db3, router: south, at: Muenchen}
      - name: pc
        router: office
        ready: sh /example/etcd.sh ready
        image: reknit-etcd
        mounts: [".:/example:ro"]
checks:
  - {name: writes, where: store/pc, command: sh /example/etcd.sh write, every_s: 0.25, max_failing_s: 4}
  - {name: nothing-lost, where: store/pc, command: sh /example/etcd.sh compare}
  - {name: raft, where: store/pc, command: sh /example/etcd.sh elections}
duration_s: 10
faults:
  - {at_s: 1, link_down: {a: Hamburg, b: Schwerin}}
  - {at_s: 4, duration_s: 4, node_down: Hamburg}
