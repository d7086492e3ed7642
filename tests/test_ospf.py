"""Real FRR, and the outage between routers that are not neighbours."""

import json
import os
import runpy
from pathlib import Path

import pytest

from support.scenarios import CRASH_B, ring
from support.system import address_of, eventually, need, need_root, replies

pytestmark = [pytest.mark.every_backend, pytest.mark.containers]
EXAMPLE = runpy.run_path(Path(__file__).parent.parent / "examples" / "ospf_crash.py")


@pytest.fixture(autouse=True)
def frr():
    need_root()
    need("/usr/lib/frr/ospfd", "vtysh", "ip")


def line(routings, **more):
    return {
        "name": "red",
        "routers": [
            {"name": name, "host": name.upper(), "routing": routing}
            for name, routing in zip("abc", routings, strict=True)
        ],
        "links": [{"a": a, "b": b, "bandwidth_mbps": 10} for a, b in ("ab", "bc")],
        "standbys": [{"name": "s1", "host": "D"}],
        **more,
    }


def routes(client, router):
    listed = json.loads(client.exec(["ip", "-j", "route"], router=router).stdout)
    return sorted((r["dst"], r["protocol"]) for r in listed if r["dst"].startswith("10."))


def test_a_standby_takes_over_the_router_id_and_ospf_its_routes(live):
    live.create_testbed(ring(line(["ospf"] * 3)))
    assert routes(live, "red/a") == [("10.0.1.2", "ospf"), ("10.0.1.3", "ospf")]
    incident = live.fail(CRASH_B)
    assert incident.strategies == ["standby-heuristic"] and incident.end_to_end_outage_ms > 0
    eventually(lambda: routes(live, "red/b") == [("10.0.1.1", "ospf"), ("10.0.1.3", "ospf")])
    shown = live.exec(["vtysh", "-c", "show ip ospf neighbor json"], router="red/a").stdout
    assert list(json.loads(shown)["neighbors"]) == [address_of(live, "red/b")]
    assert replies(live, "red/a", address_of(live, "red/c")) == 3
    assert not os.path.exists("/run/frr/ospfd.conf")


def test_static_and_ospf_routers_reach_each_other(live):
    live.create_testbed(ring(line(["ospf", "ospf", "static"])))
    assert routes(live, "red/a") == [("10.0.1.2", "ospf"), ("10.0.1.3", "static")]
    assert replies(live, "red/c", address_of(live, "red/a")) == 3


@pytest.mark.container_backends
def test_ospf_alone_takes_its_dead_interval_and_bfd_its_three_packets(live):
    outage_ms = EXAMPLE["west_to_east_outage_ms"]
    assert 2900 < outage_ms(live, "OSPF alone", 0.5) < 6000
    assert 150 < outage_ms(live, "OSPF with BFD") < 2500
