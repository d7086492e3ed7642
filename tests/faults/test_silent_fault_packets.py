"""Silent, partial and repeated faults, with real packets."""

import os
import re
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from outside.addresses import address_of
from reknit import local_agent
from reknit.errors import WrongState
from support.kernel import await_wanted, by_hand
from support.scenarios import CRASH_B, CUT, NODE_B, pair, paths_of, ring
from support.system import descendants, eventually, need, replies

pytestmark = pytest.mark.slow
FREEZE_B = {"router_freeze": CRASH_B["router_crash"]}


def impaired(**settings):
    return {"link_impair": {"a": "A", "b": "B", **settings}}


def goodput(client, **options):
    return client.measure_bandwidth("red", **options).links[0].measured_mbps


def probes_lost(client):
    return sum(count.lost for count in client.testbed().probes)


def settings(client):
    script = "ip -o link; tc qdisc; tc filter show dev to-A ingress; tc class show dev to-A"
    return re.sub(r"direct_packets_stat \d+", "", by_hand(client, "B", script))  # It counts probes.


@pytest.mark.every_backend
def test_loss_is_what_was_asked_and_gone_once_cleared(live):
    need("ping")
    live.create_testbed(ring())
    before = settings(live)
    assert live.fail(impaired(loss_percent=30)) is None
    eventually(lambda: live.faults()[0].probes_sent > 1500)
    assert 25 < live.faults()[0].loss_percent < 35
    live.repair(CUT)
    live.inject(impaired(loss_percent=30, one_way=True))
    flood = ["ping", "-nqc1000", "-i0.001", "-l50", "-W0.2", address_of(live, "red/b")]
    assert (
        25
        < float(re.search(r"([\d.]+)% packet loss", live.exec(flood, router="red/a").stdout)[1])
        < 35
    )
    live.repair(CUT)
    assert " 0% packet loss" in live.exec(flood, router="red/a").stdout
    assert settings(live) == before and not live.incidents()


@pytest.mark.every_backend
def test_a_lower_rate_holds_reserved_traffic_too_and_leaves_no_trace(live):
    live.create_testbed(ring(pair(mbps=20), detection={}))
    before = settings(live)
    live.inject(impaired(rate_mbps=5, one_way=True))
    assert (goodput(live), goodput(live, reverse=True)) == pytest.approx((5, 20), rel=0.08)
    live.repair(CUT)
    assert goodput(live) == pytest.approx(20, rel=0.08)
    eventually(lambda: settings(live) == before)
    assert not live.incidents() and probes_lost(live) == 0


@pytest.mark.every_backend
@pytest.mark.parametrize(
    "fault", [impaired(loss_percent=100, one_way=True), {**NODE_B, "silent": True}]
)
def test_heartbeats_find_and_name_a_silent_failure_and_the_outage_has_their_time(live, fault):
    live.create_testbed(ring(detection={"heartbeat_ms": 50, "misses": 3}))
    incident = live.fail(fault)
    named = [*incident.failed.nodes, *(link.a + link.b for link in incident.failed.links)]
    assert named == ["B" if "node_down" in fault else "AB"] and len(live.incidents()) == 1
    assert incident.by_heartbeat and incident.injected and incident.restored_links == 1
    assert 95 < incident.detect_ms < incident.outage_ms + 5 < 400
    assert incident.measured_mbps == pytest.approx(10, rel=0.08)
    assert live.repair(fault) and not live.testbed().down.links
    time.sleep(0.3)
    assert len(live.incidents()) == 1


def test_a_silent_fault_that_nothing_detects_loses_all_and_says_so(live):
    result = live.run_scenario(ring(faults=[{**CUT, "silent": True, "duration_s": 0.2}]))
    assert not result.incidents and "unnoticed" in result.warnings[0]
    assert result.disturbances[0].loss_percent > 98


def test_a_carrier_fault_with_heartbeats_on_is_one_incident_and_its_repair_none(live):
    live.create_testbed(ring(detection={}, recovery=[]))
    for fault in (CUT, NODE_B):
        assert not live.fail(fault).by_heartbeat
        assert len(live.repair(fault).restored) == 1
        time.sleep(0.1)
    assert len(live.incidents()) == 2 and replies(live, "red/a", address_of(live, "red/b")) == 3


@pytest.mark.parametrize(
    ("loud", "silent"), [(CUT, CUT), (NODE_B, CUT), (NODE_B, NODE_B), (CUT, NODE_B)]
)
def test_a_silent_fault_that_outlasts_a_loud_one_is_dated_from_the_carriers_return(
    live, loud, silent
):
    faults = [{**loud, "duration_s": 0.8}, {**silent, "silent": True, "at_s": 0.2}]
    scenario = ring(pair(hosts="AC"), faults=faults, detection={"heartbeat_ms": 50})
    result = live.run_scenario(scenario)
    again = result.incidents[1]
    assert len(result.incidents) == 2 and again.injected and again.by_heartbeat
    assert 95 < again.detect_ms < 400
    is_believed = (loud, silent) != (CUT, NODE_B)  # A link of a dead node is not.
    assert again.at_s == (0.8 if is_believed else 0.2)
    assert any("`sim` takes it as down" in each for each in result.warnings) == is_believed


def test_full_links_and_a_stalled_machine_raise_no_alarm(live):
    live.create_testbed(ring(pair(mbps=90), pair("idle", mbps=0), detection={"heartbeat_ms": 5}))
    for name in ("red", "idle"):
        live.measure_bandwidth(name, offered_mbps=300, duration_s=0.5)
    family = [live.pid, *descendants(live.pid)]
    for _ in range(3):
        for number, pause_s in ((signal.SIGSTOP, 0.2), (signal.SIGCONT, 0.05)):
            for pid in family:
                os.kill(pid, number)
            time.sleep(pause_s)
    assert not live.incidents()
    assert live.fail({**CUT, "silent": True}).by_heartbeat


def test_the_distance_to_the_controller_adds_to_the_outage(live):
    live.create_testbed(ring(control_delay_ms=150))
    incident = live.fail(CUT)
    assert incident.detect_ms < 150 < incident.outage_ms < 400 and incident.recovery_ms > 150


def test_a_flapping_link_is_held_down_and_then_moved_back_to_without_loss(live):
    live.create_testbed(ring(hold_down_s=0.5, move_back=True))
    live.fail({**CUT, "repeat": 5, "period_s": 0.2})
    eventually(lambda: not live.faults() and live.testbed().held_links)
    lost = probes_lost(live)
    eventually(lambda: paths_of(live.network("red")) == ["AB"])
    await_wanted(live, "ABCD")
    assert len(live.incidents()) == 1 and probes_lost(live) == lost


@pytest.mark.every_backend
def test_a_frozen_router_stops_its_processes_and_loses_nothing(live):
    live.create_testbed(ring(detection={}))
    live.exec(["sh", "-c", "(while sleep 0.02; do :; done) >/dev/null 2>&1 &"], router="red/b")
    (pid,) = [each.pid for each in live.testbed().processes if each.router == "b"]

    def processes():
        own, found = os.readlink(f"/proc/{pid}/ns/net"), set()
        for entry in Path("/proc").glob("[0-9]*/ns/net"):
            try:
                found |= {entry} if os.readlink(entry) == own else set()
            except OSError:
                continue
        return found

    def is_busy():
        before = processes()
        for _ in range(10):  # One look may fall between two of its children.
            time.sleep(0.03)
            if processes() - before:
                return True
        return False

    assert is_busy() and live.fail(FREEZE_B) is None and not is_busy()
    assert live.network("red").routers[1].frozen
    assert replies(live, "red/a", address_of(live, "red/b")) == 3
    assert live.faults()[0].probes_sent > 100 and live.faults()[0].loss_percent == 0
    with pytest.raises(WrongState, match="is frozen"):
        live.exec(["true"], router="red/b")
    live.repair(FREEZE_B)
    assert is_busy() and not live.network("red").routers[1].frozen
    live.inject(FREEZE_B)
    assert live.fail(CRASH_B).restored_links == 1 and not live.faults()
    assert live.exec(["true"], router="red/b").exit_code == 0


def test_a_router_stopped_by_hand_is_reported_as_frozen(live):
    live.create_testbed(ring())
    os.kill(live.testbed().processes[0].pid, signal.SIGSTOP)
    eventually(lambda: live.network("red").routers[0].frozen)


def test_a_change_that_the_kernel_refuses_is_made_again(namespaces):
    with local_agent() as live:
        live.create_testbed(ring())
        # The next path gets nexthop 17, and no nexthop can replace a group.
        by_hand(live, "A", "ip nexthop add id 9 blackhole && ip nexthop add id 17 group 9")
        incident = live.fail(CUT)
        assert "tried again" in incident.warnings[0] and incident.HasField("outage_ms")
        await_wanted(live, "ABCD")


def test_a_flap_whose_reports_were_dropped_is_made_good(namespaces):
    need("nsenter", "ip")
    with local_agent() as live:
        live.create_testbed(ring())
        holders = [
            live.exec(["sh", "-c", "sleep 60 >/dev/null 2>&1 & echo $!"], node=n) for n in "AB"
        ]

        def run(holder, commands):
            enter = ["nsenter", "-n", "-t", holder.stdout.strip()]
            enter += ["-U", "--preserve-credentials"] * bool(os.geteuid())
            subprocess.run([*enter, "ip", "-batch", "-"], input=commands, text=True, check=True)

        os.kill(live.pid, signal.SIGSTOP)
        try:
            for holder in holders:
                run(holder, "".join(f"link set lo txqueuelen {n}\n" for n in range(2000)))
            run(holders[0], "link set to-B down\nlink set to-B up\n")
            time.sleep(1.1)  # The kernel may take a second to bring the carrier back.
        finally:
            os.kill(live.pid, signal.SIGCONT)
        eventually(lambda: any("dropped reports" in each for each in live.testbed().warnings))
        assert replies(live, "red/a", address_of(live, "red/b")) == 3 and not live.incidents()


def test_a_network_embedded_over_a_silent_cut_does_not_hold_up_its_detection(live):
    live.create_testbed(ring(detection={"heartbeat_ms": 300, "misses": 3}))
    events = live.events()
    with ThreadPoolExecutor(1) as caller:
        strike = caller.submit(live.inject, {**CUT, "silent": True})
        next(event for event in events if event.HasField("fault_injected"))
        assert paths_of(live.create_network(pair("blue"))) == ["AB"]
        assert strike.result().incident_id == 1
    assert paths_of(live.network("blue")) == ["ADCB"]
    assert replies(live, "blue/a", address_of(live, "blue/b")) == 3
    assert any("silent fault" in warning for warning in live.testbed().warnings)
