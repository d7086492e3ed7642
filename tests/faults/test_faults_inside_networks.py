"""Endpoints that crash and freeze, partitions and pulled cables, as the kernel sees them."""

import math
import time

import pytest

from outside.streams import streaming, worst_ms
from reknit.errors import WrongState
from support.endpoints import answers, behind, counters, shell
from support.pages import ROOT
from support.scenarios import CRASH_B, CUT, NODE_B, mesh, pair, ring
from support.system import eventually, need, need_root, reknit, samples

DB = {"network": "red", "endpoint": "db"}
CABLE = {"virtual_link_down": {"network": "red", "a": "b", "b": "a"}}
TICKER = [
    "sh",
    "-c",
    "echo start >> /tmp/life; setsid sleep 777 &"
    " while :; do echo >> $REKNIT_OUT/t; sleep 0.02; done",
]


def partition(*sides, **more):
    return {"partition": {"network": "red", "sides": [side.split() for side in sides], **more}}


def reaches(client, source, target):
    four, six = answers(client, source, target, "-W0.2", count=1)
    assert four == six
    return bool(four)


def sleepers(client):
    script = "cat /proc/[0-9]*/cmdline 2> /dev/null; true"
    return shell(client, "db", script).count("sleep\x00777")


def has_carrier(client, router, interface):
    return "LOWER_UP" in shell(client, router, f"ip link show {interface}")


@pytest.mark.with_docker
def test_a_crash_ends_every_process_and_keeps_the_files(live):
    live.create_testbed(ring(behind(pair(), pc="a", db={"router": "b", "command": TICKER})))
    eventually(lambda: sleepers(live) == 1)
    live.inject({"endpoint_crash": DB})
    assert not reaches(live, "pc", "db")
    assert live.network("red").endpoints[1].down
    assert samples(live.metrics_url)["reknit_endpoint_up", "db", "red"] == 0
    assert samples(live.metrics_url)["reknit_faults_in_force", "endpoint_crash"] == 1
    with pytest.raises(WrongState, match="endpoint red/db is down"):
        shell(live, "db", "true")
    live.repair({"endpoint_crash": DB})
    assert reaches(live, "pc", "db")
    eventually(lambda: shell(live, "db", "cat /tmp/life") == "start\nstart\n" and sleepers(live))
    assert sleepers(live) == 1
    assert not [each for each in live.testbed().warnings if "command" in each]
    assert "[the endpoint crashed]" in live.logs("red/db")[0].text


@pytest.mark.slow
@pytest.mark.every_backend
def test_a_freeze_stops_the_processes_while_the_kernel_answers(live):
    live.create_testbed(ring(behind(pair(), pc="a", db={"router": "b", "command": TICKER})))
    eventually(lambda: sleepers(live))
    before = len(shell(live, "db", "cat $REKNIT_OUT/t"))
    live.inject({"endpoint_freeze": DB})
    time.sleep(2)
    assert reaches(live, "pc", "db") and live.network("red").endpoints[1].frozen
    live.repair({"endpoint_freeze": DB})
    assert len(shell(live, "db", "cat $REKNIT_OUT/t")) - before < 50
    assert shell(live, "db", "cat /tmp/life") == "start\n"
    live.inject({"endpoint_freeze": DB})
    live.inject({"endpoint_crash": DB})
    live.repair({"endpoint_crash": DB})
    eventually(lambda: shell(live, "db", "cat /tmp/life") == "start\nstart\n")
    assert not live.faults()


def test_a_server_gets_its_port_back_after_a_crash(live):
    need("python3")
    serve = "import socket,time;s=socket.socket();s.bind(('',80));s.listen();print('up',flush=True);c=s.accept();time.sleep(60)"  # noqa: E501
    call = "import socket,time;s=socket.create_connection(('db',80));print('in',flush=True);print(s.recv(1))"  # noqa: E501
    db = {"router": "b", "command": ["python3", "-c", serve], "ready": "ss -ltn | grep -q :80"}
    live.create_testbed(ring(behind(pair(), pc="a", db=db)))
    shell(live, "pc", f'python3 -c "{call}" > /tmp/said 2>&1 &')
    eventually(lambda: shell(live, "pc", "cat /tmp/said"))
    live.inject({"endpoint_crash": DB})
    assert shell(live, "pc", "sleep 0.2; cat /tmp/said") == "in\n"  # A dead machine says nothing.
    live.repair({"endpoint_crash": DB})
    eventually(lambda: live.logs("red/db")[0].text.count("up") == 2)


@pytest.mark.parametrize("how", [{}, {"silent": True}, "by hand"])
def test_an_endpoint_dies_and_returns_with_its_node(live, how):
    db = {"router": "b", "at": "C", "command": TICKER}
    live.create_testbed(ring(behind(pair(), pc="a", db=db)))
    eventually(lambda: sleepers(live))
    if how == "by hand":
        live.exec(["ip", "link", "set", "group", "default", "down"], node="C")
        live.await_incident(1)
    else:
        live.inject({"node_down": "C", **how})
    assert not reaches(live, "pc", "db")
    live.repair({"node_down": "C"})
    eventually(lambda: reaches(live, "pc", "db"))
    eventually(lambda: shell(live, "db", "cat /tmp/life") == "start\nstart\n")


@pytest.mark.with_docker
def test_partitions_overlap_and_spare_those_that_they_do_not_name(live):
    live.create_testbed(ring(behind(pair(), pc="a", db="b", db2="b")))
    live.inject(first := partition("db", "pc db2"))
    live.inject(second := partition("pc", "db db2"))
    assert not any(reaches(live, *each) for each in (("pc", "db"), ("db", "db2"), ("db2", "pc")))
    assert reaches(live, "a", "db") and reaches(live, "pc", "b")
    live.repair(first)
    assert reaches(live, "db", "db2") and not reaches(live, "db", "pc")
    live.repair(second)
    assert reaches(live, "db", "pc") and not live.faults()


def test_a_one_way_partition_lets_the_other_way_pass(live):
    live.create_testbed(ring(behind(pair(), pc="a", db="b")))
    live.inject(partition("db", "pc", one_way=True))
    assert not reaches(live, "pc", "db") and not reaches(live, "db", "pc")
    there, back = counters(live, "db"), counters(live, "pc")
    assert (there["IcmpInEchos"], there["Icmp6InEchos"]) == (1, 1)
    assert (back["IcmpInEchos"], back["Icmp6InEchos"], back["IcmpInDestUnreachs"]) == (0, 0, 0)


@pytest.mark.parametrize("fault", [partition("a", "b"), partition("pc", "b"), CABLE])
@pytest.mark.parametrize("recovery", [NODE_B, CRASH_B])
def test_what_replaces_a_router_is_cut_off_too(live, fault, recovery):
    network = behind(pair(standbys="D" * (recovery is NODE_B)), pc="a", db="b")
    live.create_testbed(mesh(network, recovery=["standby-heuristic", "renovate-fast"]))
    live.inject(fault)
    live.inject(recovery)
    live.repair(recovery)
    assert not reaches(live, "pc", "db") and not reaches(live, "b", "pc")
    assert counters(live, "b")["IcmpInEchoReps"] == 0
    assert has_carrier(live, "b", "to-a") == (fault is not CABLE)
    live.repair(fault)
    assert reaches(live, "pc", "db") and has_carrier(live, "b", "to-a")


@pytest.mark.parametrize(
    "fault",
    [CABLE, partition("a", "b"), partition("pc", "db", one_way=True), {"endpoint_crash": DB}],
)
def test_the_witness_measures_each_and_the_plan_agrees(live, sim, fault):
    flows = [{"name": "call", "a": "pc", "b": "db", "rate_mbps": 2}]
    network = behind(pair(flows=flows), pc="a", db="b")
    faults = [{"at_s": 0.2, "duration_s": 0.4, **fault}]
    scenario = ring(network, faults=faults, duration_s=1, expect={"max_outage_ms": 300})
    measured, planned = live.run_scenario(scenario), sim.run_scenario(scenario)
    assert measured.verdict == planned.verdict == "failed" and not measured.incidents
    assert measured.faults[0].outage_ms == pytest.approx(400, abs=60)
    assert measured.flows[0].outage_ms == pytest.approx(400, abs=60)
    assert planned.summary.availability == pytest.approx(0.6)


@pytest.mark.parametrize("fault", [CABLE, partition("a", "b"), {"endpoint_crash": DB}, "at"])
def test_what_stays_broken_never_passes_on_sim(sim, fault):
    flows = [{"name": "call", "a": "pc", "b": "db", "rate_mbps": 2}]
    network = behind(pair(flows=flows), pc="a", db={"router": "b", "at": "C"})
    faults = [{"node_down": "C"} if fault == "at" else fault]
    result = sim.run_scenario(ring(network, faults=faults, expect={}))
    assert result.verdict == "failed" and "never comes back" in result.unmet[0]


def test_routers_apart_are_seen_though_no_link_joins_them(live, sim):
    network = pair(end_to_end=True)
    network["routers"].append({"name": "c", "host": "C"})
    network["links"].append({"a": "b", "b": "c", "bandwidth_mbps": 5})
    scenario = ring(network, faults=[partition("a", "c")], expect={})
    assert "pair red/a and c never" in sim.run_scenario(scenario).unmet[0]
    result = live.run_scenario(scenario)
    assert [(each.a, each.b, each.outage_ms) for each in result.blackouts] == [("a", "c", math.inf)]
    assert result.verdict == "failed"


def test_a_fault_goes_with_its_network(live):
    live.create_testbed(ring(network := behind(pair(), pc="a", db="b")))
    live.inject(CABLE, {"endpoint_crash": DB})
    live.delete_network("red")
    eventually(lambda: not live.faults())
    live.create_network(network)
    assert reaches(live, "pc", "db")
    live.inject(CABLE)
    assert not reaches(live, "pc", "db")


def test_the_carrier_goes_only_after_the_hold(live):
    live.create_testbed(ring(pair(carrier_hold_ms=600)))
    live.fail(CUT)
    time.sleep(0.7)
    assert has_carrier(live, "a", "to-b")  # It was restored in time.
    live.inject({"link_down": {"a": "C", "b": "D"}})
    assert has_carrier(live, "a", "to-b")
    eventually(lambda: not (has_carrier(live, "a", "to-b") or has_carrier(live, "b", "to-a")), 3)
    live.repair(CUT)
    assert has_carrier(live, "a", "to-b") and has_carrier(live, "b", "to-a")


@pytest.mark.slow
@pytest.mark.parametrize("how", ["cable", "hold"])
def test_ebgp_routes_round_a_lost_carrier_at_once(live, how):
    need_root()
    need("/usr/lib/frr/bgpd", "vtysh")
    hosts = {"west": "A", "north": "B", "east": "C", "south": "D"}
    network = {
        "source": str(ROOT / "examples/labs/ebgp"),
        "routers": [{"name": name, "host": host} for name, host in hosts.items()],
        **({"carrier_hold_ms": 100} if how == "hold" else {}),
    }
    live.create_testbed(ring(network, recovery=[]))
    cable = {"virtual_link_down": {"network": "ebgp", "a": "west", "b": "north"}}
    with streaming(live, ("ebgp", "west", "north"), ("ebgp", "west", "east")) as gaps:
        live.inject(cable if how == "cable" else CUT)
        time.sleep(2.5)  # Less than the hold time of 3 s.
    print(f"{how}: {worst_ms(gaps):.0f} ms")
    assert all(gap.after_s for each in gaps.values() for gap in each)
    assert 0 < worst_ms(gaps) < 1000
    assert "bgpd" in live.logs("ebgp/west")[0].text.lower()


def test_corrupted_packets_arrive_and_fail_their_checksums(live):
    flows = [{"name": "call", "a": "pc", "b": "db", "rate_mbps": 8}]
    live.create_testbed(ring(behind(pair(flows=flows), pc="a", db="b")))
    before = live.flow("red/call")
    live.inject({"link_impair": {"a": "A", "b": "B", "corrupt_percent": 20}})
    time.sleep(1.5)
    after, (fault,) = live.flow("red/call"), live.faults()
    assert (after.lost - before.lost) / (after.sent - before.sent) == pytest.approx(0.2, abs=0.07)
    assert fault.loss_percent == pytest.approx(20, abs=5)
    if live.testbed().delay.emulated_by == "delay-line":
        assert counters(live, "db")["UdpInCsumErrors"] > 0.8 * after.lost


def test_each_has_its_commands(live):
    live.create_testbed(ring(behind(pair(), pc="a", db={"router": "b", "command": "echo hello"})))

    def run(*words, code=0):
        done = reknit("--agent", live.address, *words)
        assert done.returncode == code, done.stderr
        return done.stdout + done.stderr

    for failing, repairing, text in (
        ("endpoint red/db --freeze", "endpoint red/db", "frozen endpoint red/db"),
        ("partition red db pc,a --one-way", "partition red", "partition of red (db -> pc, a)"),
        ("virtual-link red a b", "virtual-link red/a-b", "virtual link red/a-b"),
    ):
        assert text in run("fail", *failing.split())
        assert f"cleared: {text}" in run("repair", *repairing.split())
    assert "db is on two sides" in run("fail", "partition", "red", "db", "pc,db", code=2)
    assert run("logs", "red/db") == "hello\n"
