"""Faults inside networks, together with routing, protection, flapping and flows."""

import math
import time

import pytest

from support.endpoints import answers, behind, shell
from support.scenarios import CRASH_B, CUT, NODE_B, cut, mesh, network_of, pair, ring
from support.system import eventually, need, need_root

pytestmark = pytest.mark.slow
DB = {"network": "red", "endpoint": "db"}
CABLE = {"virtual_link_down": {"network": "red", "a": "a", "b": "b"}}
APART = {"partition": {"network": "red", "sides": [["a"], ["b"]]}}


def triangle(**more):
    return {**network_of("ab", "bc", "ca", embedder="shortest-path"), **more}


def has_carrier(client):
    return "LOWER_UP" in shell(client, "a", "ip link show to-b")


@pytest.mark.with_docker
def test_ospf_routes_round_a_pulled_cable_also_after_a_takeover(live):
    need_root()
    need("vtysh")
    network = triangle(routing="ospf", standbys=[{"name": "s", "host": "D"}])
    faults = [{"at_s": 0.5, **CABLE}, {"at_s": 3, **CRASH_B}]
    scenario = mesh(network, faults=faults, recovery=["standby-heuristic"])
    parts = []
    result = live.run_scenario(
        {**scenario, "expect": {"max_outage_ms": 1000}}, None, on_file=parts.append
    )
    assert result.verdict == "passed", (result.unmet, result.unchecked)
    assert 0 < result.faults[0].outage_ms < 1000
    logs = {each.path: each.data for each in parts}
    assert sorted(logs) == [f"logs/red/{name}.log" for name in "abc"]
    assert logs["logs/red/b.log"].count(b"OSPF:") > logs["logs/red/a.log"].count(b"OSPF:") > 0


@pytest.mark.parametrize("fault", [CABLE, APART])
def test_a_backup_route_does_not_carry_a_link_past_its_fault(live, fault):
    live.create_testbed(mesh(network_of("ab", "bc", "ca", embedder="spare-fast")))
    live.inject(fault)
    live.inject(CUT)
    assert answers(live, "a", "b")[0] == 0 < answers(live, "a", "c")[0]
    live.repair(fault)
    assert answers(live, "a", "b")[0] == 2


@pytest.mark.every_backend
def test_a_flapping_endpoint_ends_with_one_command_and_its_flows(live):
    flows = [
        {"name": "out", "a": "db", "b": "pc", "rate_mbps": 1, "ip_version": 6},
        {"name": "bulk", "a": "pc", "b": "db", "rate_mbps": 1, "protocol": "tcp"},
    ]
    network = behind(pair(flows=flows), pc="a", db={"router": "b", "command": "sleep 777"})
    faults = [{"at_s": 0.2, "endpoint_crash": DB, "repeat": 10, "period_s": 0.05}]
    count = 'test "$(cat /proc/[0-9]*/comm | busybox grep -c sleep)" = 1'
    checks = [{"name": "one", "where": "red/db", "command": count}]
    result = live.run_scenario(ring(network, faults=faults, checks=checks, duration_s=3, expect={}))
    assert result.verdict == "passed", result.unmet
    assert 20 < result.flows[0].outage_ms < math.inf and result.flows[1].goodput_mbps > 0.5


@pytest.mark.every_backend
def test_a_run_ends_though_a_check_is_frozen_with_its_endpoint(live):
    network = behind(pair(), db={"router": "b", "command": "sleep 777"})
    checks = [{"name": "c", "where": "red/db", "command": "sleep 1", "at_s": 0, "timeout_s": 2}]
    faults = [{"at_s": 0.5, "endpoint_freeze": DB}, {"at_s": 0.5, **APART}]
    result = live.run_scenario(ring(network, checks=checks, faults=faults))
    assert result.unmet == ["check c failed: it timed out after 2 s"]


@pytest.mark.parametrize(
    "more", [{}, {"precompute": True}, {"control_delay_ms": 100}, {"controller": {"node": "B"}}]
)
def test_the_carrier_follows_the_path_whatever_the_controller_does(live, more):
    live.create_testbed(ring(pair(carrier_hold_ms=0), **more))
    for faults in ([CUT], [NODE_B], [CRASH_B], [CUT, cut("CD")], [cut("AB"), cut("BC")]):
        live.inject(*faults)
        time.sleep(0.3)
        assert has_carrier(live) == bool(answers(live, "a", "b", count=1)[0]), faults
        for fault in faults:
            live.repair(fault)
        eventually(lambda: has_carrier(live) and answers(live, "a", "b", count=1)[0], 3)


def test_an_endpoint_that_arrives_at_a_dead_node_waits_for_it(live):
    live.create_testbed(ring(pair("blue")))
    live.inject({"node_down": "C"})
    db = {"router": "b", "at": "C", "command": "echo up", "ready": "false"}
    live.create_network(behind(pair(), db=db))
    assert live.network("red").endpoints[0].down and not live.logs()
    live.repair({"node_down": "C"})
    eventually(lambda: [each.text for each in live.logs()] == ["up\n"])


def test_a_flow_too_sparse_to_show_a_fault_does_not_pass(live):
    flows = [
        {
            "name": "drip",
            "a": "pc",
            "b": "db",
            "rate_mbps": 0.001,
            "protocol": "tcp",
            "packet_bytes": 100,
        }
    ]
    faults = [{"at_s": 0.3, "duration_s": 0.1, "endpoint_crash": DB}]
    scenario = ring(behind(pair(flows=flows), pc="a", db="b"), faults=faults)
    result = live.run_scenario({**scenario, "expect": {"max_outage_ms": 50}})
    assert result.verdict == "inconclusive" and "drip was cut off at 0.3 s" in result.unchecked[0]
