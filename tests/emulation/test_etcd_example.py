"""The example's etcd through each fault, beside a client that is none of ours."""

import subprocess
import sys

import pytest

from outside import router_image
from reknit.scenarios.scenario_file import from_mapping, load_scenario
from reknit.v1.scenario_pb2 import Fault
from support.pages import ROOT
from support.system import need, need_root

pytestmark = [pytest.mark.slow, pytest.mark.with_docker]
PROGRAMS = "etcd etcdctl curl sh cat date grep sed uname"
INTERVAL_S = 0.25
LEADER = {"network": "store", "endpoint": "db1"}
FAULTS = {
    "cut": {"link_down": {"a": "Hamburg", "b": "Schwerin"}},
    "site": {"node_down": "Hamburg"},
    "crash": {"endpoint_crash": LEADER},
    "freeze": {"endpoint_freeze": LEADER},
    "partition": {"partition": {"network": "store", "sides": [["db1"], ["db2", "db3", "pc"]]}},
}


@pytest.fixture
def example(backend, request):
    need("nsenter", *PROGRAMS.split())
    need_root()
    if backend == "docker":
        client = request.getfixturevalue("daemon").client
        if not client.images.list("reknit-etcd"):
            router_image.make_image(client, "reknit-etcd", PROGRAMS.split())

    def with_faults(duration_s, *faults):
        scenario = load_scenario(ROOT / "examples/etcd/scenario.yaml")
        scenario.ClearField("faults")
        scenario.duration_s = duration_s
        scenario.faults.extend(from_mapping({"at_s": 1, **each}, Fault()) for each in faults)
        return scenario

    return with_faults


def start_outside_client(live):
    testbed = live.testbed()
    office = next(each.pid for each in testbed.processes if each.router == "office")
    members = [each.address for each in testbed.networks[0].endpoints if each.name != "pc"]
    command = [sys.executable, "-I", ROOT / "tools/outside/etcd_client.py", *members]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(["nsenter", f"--target={office}", "--net", *command], **pipes)


@pytest.mark.parametrize("fault", FAULTS)
def test_what_each_fault_costs(live, example, fault):
    clients, outside_s = [], []

    def on_event(event):
        if event.check_changed.name == "writes" and not clients:
            clients.append(start_outside_client(live))
        elif event.check_changed.name == "nothing-lost":
            outside_s.append(float(clients[0].communicate()[0]))

    result = live.run_scenario(example(6, {**FAULTS[fault], "duration_s": 4}), on_event)
    assert result.verdict == "passed", result.unmet
    assert result.figures["raft.elections"] == (fault != "cut")
    assert result.figures["nothing-lost.lost"] == 0 < result.figures["nothing-lost.written"]
    reported_s = result.checks[0].longest_failing_s
    print(f"{fault}: reported {reported_s:.2f} s, outside {outside_s[0]:.2f} s")
    assert (reported_s > 0.5) == (fault != "cut")
    assert reported_s == pytest.approx(outside_s[0], abs=2 * INTERVAL_S)
    assert result.faults[0].check_outages_s["writes"] == reported_s
    assert all(each.check_outages_s["writes"] == reported_s for each in result.incidents)


def test_with_two_members_down_the_run_fails(live, example):
    other = {"endpoint_crash": {"network": "store", "endpoint": "db3"}}
    result = live.run_scenario(example(2, FAULTS["crash"], other))
    assert result.verdict == "failed"
    assert result.checks[0].longest_failing_s == float("inf")
    assert result.unmet[0].startswith("check writes has been failing since 1.")
