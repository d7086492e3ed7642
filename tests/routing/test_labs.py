"""The example labs on packets, with the machine's FRR."""

import contextlib
import re
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, pairwise

import pytest

from reknit import local_agent
from reknit.scenarios.scenario_file import from_mapping
from reknit.v1.scenario_pb2 import Network
from support.pages import ROOT
from support.scenarios import substrate
from support.system import eventually, need, need_root

pytestmark = pytest.mark.slow
LABS = ("ebgp", "unnumbered", "ibgp", "isis")
SHARED = ROOT.parent / "shared/topologies/unread/containerlab"
FAR = "192.168.2.2"


def scenario_of(lab):
    """Four times germany50, and four witnesses at full rate, would starve the daemons."""
    network = {"source": str(ROOT / "examples/labs" / lab), "standby_count": 1}
    full_mesh = substrate(*map("".join, combinations("ABCDE", 2)), capacity_mbps=1000)
    return {"substrate": full_mesh, "networks": [network], "probe_interval_ms": 20}


@pytest.fixture(scope="module")
def agents(namespaces):
    """Each lab has an agent, so that they wait for their protocols side by side."""
    need_root()
    need("/usr/lib/frr/bgpd", "vtysh", "ip", "ping")
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(len(LABS)) as pool:

        def bring_up(lab):
            client = stack.enter_context(local_agent("netns"))
            client.create_testbed(scenario_of(lab))
            return client

        yield dict(zip(LABS, pool.map(bring_up, LABS), strict=True))


def echoes_received(client, endpoint):
    table = client.exec(["cat", "/proc/net/snmp"], endpoint=endpoint).stdout
    names, values = (line.split() for line in table.splitlines() if line.startswith("Icmp:"))
    return int(values[names.index("InEchos")])


@pytest.mark.parametrize("lab", LABS)
def test_hosts_reach_each_other_through_a_crash(agents, lab):
    client = agents[lab]
    routes = client.exec(["ip", "route", "show", "192.168.2.0/24"], router=f"{lab}/west").stdout
    ways = {"eth1", "eth2"} if lab == "unnumbered" else {"eth1"}
    assert set(re.findall(r"dev (\w+)", routes)) == ways
    # Of equal paths, the stream takes one, by its addresses.
    show = ["ip", "route", "get", FAR, "from", "192.168.1.2", "iif", "eth3"]
    is_north = "dev eth1" in client.exec(show, router=f"{lab}/west").stdout
    transit = "north" if is_north else "south"
    ping = ["ping", "-n", "-D", "-i0.005", "-c400", "-W1", FAR]
    with ThreadPoolExecutor(1) as pool:
        stream = pool.submit(client.exec, ping, endpoint=f"{lab}/pc1")
        eventually(lambda: echoes_received(client, f"{lab}/pc2") > 5)
        client.inject({"router_crash": {"network": lab, "router": transit}})
        taken_over_s = time.time()
    replies = re.findall(r"\[([\d.]+)\] \d+ bytes", stream.result().stdout)
    times = [float(each) for each in replies]
    assert times[-1] > taken_over_s
    # Less than a lost ARP request, or any of the protocols, would take.
    assert max(later - earlier for earlier, later in pairwise(times)) < 0.9
    client.delete_testbed()


@pytest.mark.shared_data
@pytest.mark.skipif(not SHARED.exists(), reason="../shared/topologies is absent")
def test_containerlabs_own_frr_lab_is_imported_whole():
    network = from_mapping({"source": str(SHARED / "frr01.clab.yml")}, Network())
    assert [each.frr_daemons for each in network.routers] == [["ldpd", "ospfd"]] * 3
    assert network.routers[1].frr_text == (SHARED / "router2/frr.conf").read_text()
    ends = [(each.name, each.router, len(each.setup)) for each in network.endpoints]
    assert ends == [(f"PC{number}", f"router{number}", 4) for number in (1, 2, 3)]
    assert (network.name, len(network.links), network.warnings) == ("frr01", 3, [])
