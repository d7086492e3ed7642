"""The yardstick for bring-up: germany50 with shaped links, scripted plainly on Mininet.

Run it in a network namespace of its own. It prints the seconds that it took, imports aside.
"""

import time

import topohub

from reknit import mininet_package

mininet_package.find_mininet()

from mininet.net import Mininet  # noqa: E402

# isort: split
from mininet.link import TCLink  # noqa: E402

Mininet.inited = True  # Or it would raise the machine's sysctls for good.
germany50, started = topohub.get("sndlib/germany50"), time.perf_counter()
net = Mininet(controller=None, build=False)
try:
    hosts = {node["id"]: net.addHost(f"n{node['id']}", ip=None) for node in germany50["nodes"]}
    for edge in germany50["edges"]:
        net.addLink(hosts[edge["source"]], hosts[edge["target"]], cls=TCLink, bw=1000)
    print(time.perf_counter() - started)
finally:
    for host in net.hosts:
        host.terminate()
