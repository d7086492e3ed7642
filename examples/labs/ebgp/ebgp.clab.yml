# Numbered eBGP, one AS a router. West and east prefer the way through north.
#
#              north
#             /     \
#   pc1 - west       east - pc2
#             \     /
#              south
name: ebgp
topology:
  defaults:
    kind: linux
  groups:
    routers:
      image: quay.io/frrouting/frr:10.5.1
      binds:
        - daemons:/etc/frr/daemons
        - __clabNodeName__/frr.conf:/etc/frr/frr.conf
    hosts:
      image: alpine:3
  nodes:
    west: {group: routers}
    north: {group: routers}
    south: {group: routers}
    east: {group: routers}
    pc1:
      group: hosts
      exec:
        - ip address add 192.168.1.2/24 dev eth1
        - ip route replace default via 192.168.1.1
    pc2:
      group: hosts
      exec:
        - ip address add 192.168.2.2/24 dev eth1
        - ip route replace default via 192.168.2.1
  links:
    - endpoints: ["west:eth1", "north:eth1"]
    - endpoints: ["west:eth2", "south:eth1"]
    - endpoints: ["north:eth2", "east:eth1"]
    - endpoints: ["south:eth2", "east:eth2"]
    - endpoints: ["pc1:eth1", "west:eth3"]
    - endpoints: ["pc2:eth1", "east:eth3"]
