# yaml-language-server: $schema=../../schemas/scenario.json
# Redis with Sentinel in three cities, and a client in a fourth. It needs redis-server and redis-cli.
# It has no faults: `reknit hunt` looks for those that lose an acknowledged write.
version: 1
substrate: {source: sndlib/nobel-germany}
networks:
  - name: store
    routers:
      - {name: north, host: Hamburg, locations: [Hamburg]}
      - {name: east, host: Berlin, locations: [Berlin]}
      - {name: south, host: Muenchen, locations: [Muenchen]}
      - {name: office, host: Frankfurt, locations: [Frankfurt]}
    links:
      - {a: north, b: east, bandwidth_mbps: 50}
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
        command: sh /example/redis.sh member
        mounts: [".:/example:ro"]
      - {<<: *member, name: db2, router: east, at: Berlin}
      - {<<: *member, name: db3, router: south, at: Muenchen}
      - {name: pc, router: office, ready: sh /example/redis.sh ready, mounts: [".:/example:ro"]}
checks:
  - {name: writes, where: store/pc, command: sh /example/redis.sh write, every_s: 0.1, max_failing_s: 30}
  - {name: nothing-lost, where: store/pc, command: sh /example/redis.sh compare}
duration_s: 8
