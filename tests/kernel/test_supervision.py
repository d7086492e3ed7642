"""A helper process that dies is replaced, and nothing is believed because it died."""

import os
import signal

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from outside.addresses import address_of
from support.scenarios import CRASH_B, CUT, pair, paths_of, ring
from support.system import (
    descendants,
    eventually,
    helpers,
    is_running,
    replies,
    samples,
)

pytestmark = pytest.mark.slow
HELPERS = {
    "probe": "probe_process",
    "heartbeat": "heartbeat_process",
    "goodput": "goodput_process",
    "starter": "starter_process",
    "planner": "planner_process",
}
SILENT_CUT = {**CUT, "silent": True}


def restarts(client, name):
    return samples(client.metrics_url).get(("reknit_helper_restarts_total", name), 0)


def kill(client, name, module=None):
    """Kill every process of a kind, and wait for their successors."""
    before, pids = restarts(client, name), helpers(client.pid, module or HELPERS[name])
    assert pids
    for pid in pids:
        os.kill(pid, signal.SIGKILL)
    eventually(lambda: restarts(client, name) >= before + len(pids))


def health(client):
    with grpc.insecure_channel(client.address) as channel:
        return health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest()).status


@pytest.mark.parametrize("name", HELPERS)
def test_the_next_fault_is_found_recovered_and_measured_as_usual(live, name):
    live.create_testbed(ring(pair(standbys="D"), detection={}, precompute=name == "planner"))
    kill(live, name)
    for fault in (SILENT_CUT, CRASH_B):
        incident = live.recover_from(fault)
        assert incident.by_heartbeat == (fault is SILENT_CUT) and incident.measured_mbps > 9
    assert live.create_network(pair("blue", "CD")).accepted
    testbed = live.testbed()
    assert not testbed.broken and len(testbed.incidents) == 2
    assert f"the {name} process ended, and was started anew" in testbed.warnings


def test_routers_outlive_the_starter_and_go_with_their_network(live):
    live.create_testbed(ring())
    live.exec(["sh", "-c", "setsid sleep 60 >/dev/null 2>&1 &"], router="red/a")
    (starter,) = helpers(live.pid, "starter_process")
    routers, started = [each.pid for each in live.testbed().processes], descendants(starter)
    kill(live, "starter")
    assert all(map(is_running, routers)) and replies(live, "red/a", address_of(live, "red/b")) == 3
    assert not live.incidents()
    live.delete_testbed()
    eventually(lambda: not any(map(is_running, started)))


def test_a_silent_link_stays_down_when_the_heartbeats_die(live):
    live.create_testbed(ring(detection={}, move_back=True))
    live.recover_from(SILENT_CUT)
    kill(live, "heartbeat")
    live.recover_from(CRASH_B)
    assert [(link.a, link.b) for link in live.testbed().down.links] == [("A", "B")]
    assert live.repair(SILENT_CUT).elements.links
    assert not live.testbed().down.links


def test_a_capture_goes_on(live):
    live.create_testbed(ring())
    warnings, is_killed = [], False
    for piece in live.capture(("A", "B"), duration_s=2):
        warnings += [piece.warning] * bool(piece.warning)
        if piece.packets and not is_killed:
            kill(live, "capture", "capture_process")
            is_killed, before = True, piece.packets
    assert piece.packets > before and len(warnings) == 1


@pytest.mark.every_backend
def test_the_driver_is_replaced_and_routers_still_start(live, backend):
    live.create_testbed(ring())
    if backend in ("mininet", "containernet"):
        kill(live, f"{backend.capitalize()} driver", "mininet_process")
    else:
        kill(live, "starter")
    assert live.recover_from(CUT) and paths_of(live.network("red")) == ["ADCB"]
    assert live.create_network(pair("blue", "CD")).accepted and not live.testbed().broken


def test_a_helper_that_keeps_dying_breaks_the_testbed_for_all_to_see(live):
    live.create_testbed(ring(detection={}))
    states = health_pb2.HealthCheckResponse
    assert health(live) == states.SERVING
    assert samples(live.metrics_url)["reknit_testbed_broken",] == 0
    for _ in range(5):
        kill(live, "heartbeat")
    os.kill(*helpers(live.pid, "heartbeat_process"), signal.SIGKILL)
    assert "heartbeat process ended 6 times" in eventually(lambda: live.testbed().broken)
    assert eventually(lambda: health(live) == states.NOT_SERVING)
    assert samples(live.metrics_url)["reknit_testbed_broken",] == 1
    live.delete_testbed()
    assert health(live) == states.SERVING
