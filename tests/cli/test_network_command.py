"""`reknit network add` and `remove`."""

import json
import signal
import subprocess

import pytest
import yaml

from outside.addresses import address_of
from support.scenarios import pair, ring
from support.system import REKNIT, eventually, reknit, replies

slow = pytest.mark.slow


def write(folder, *networks, **more):
    """Put each network on a line of its own, from line 2."""
    lines = ["networks:", *(f"  - {json.dumps(each)}" for each in networks)]
    (path := folder / "more.yaml").write_text("\n".join([*lines, yaml.dump(more) * bool(more)]))
    return path


def network(client, *words):
    return reknit("network", *words, "--agent", client.address)


def names(client):
    return [each.name for each in client.networks()]


def test_networks_are_added_to_a_running_testbed_and_removed(live, tmp_path):
    live.create_testbed(ring())
    rest = {"substrate": {"source": "absent.graphml"}, "faults": [{"node_down": "B"}]}
    path = write(tmp_path, pair("blue", "AC"), pair("green", arrive_s=5), **rest)
    done = network(live, "add", path)
    assert done.returncode == 0 and "blue" in done.stdout and "green" in done.stdout
    assert done.stderr.endswith("ignored: substrate, faults, arrive_s\n")
    assert replies(live, "blue/a", address_of(live, "blue/b")) == 3
    assert network(live, "remove", "blue").returncode == 0
    assert names(live) == ["red", "green"]


@slow
def test_bad_input_is_told_at_once_by_line_and_changes_nothing(sim, tmp_path):
    sim.create_testbed(ring())
    path = write(tmp_path, pair("blue"), pair("green", "AZ"), pair("red"), pair("blue"))
    events = sim.events()
    done = network(sim, "add", path)
    assert done.returncode == 2
    assert [line.split(": ")[1:3] for line in done.stderr.splitlines()] == [
        [f"{path}:3", "networks[1].routers[1].host"],
        [f"{path}:4", "networks[2].name"],
        [f"{path}:5", "networks[3].name"],
    ]
    sim.delete_network("red")
    assert next(events).WhichOneof("kind") == "network_deleted"
    done = network(sim, "remove", "red")
    assert done.returncode == 2 and "unknown network 'red'" in done.stderr


@slow
def test_those_that_fit_alone_but_not_together_are_all_left_out(sim, tmp_path):
    sim.create_testbed(ring(pair(mbps=100)))
    done = network(
        sim, "add", write(tmp_path, pair("blue", mbps=60), pair("green", mbps=60)), "--json"
    )
    (refused,) = json.loads(done.stdout)["networks"]
    assert (done.returncode, refused["name"], refused["accepted"]) == (0, "green", False)
    assert "nothing was added" in done.stderr and names(sim) == ["red"]


@slow
def test_an_interrupted_command_takes_back_what_it_added(live, tmp_path):
    live.create_testbed(ring())
    path = write(tmp_path, *(pair(f"n{number}", mbps=1) for number in range(30)))
    with subprocess.Popen([*REKNIT, "network", "add", path, "--agent", live.address]) as process:
        eventually(lambda: len(names(live)) > 2)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130 and names(live) == ["red"]


@slow
def test_files_are_found_beside_the_file(sim, tmp_path):
    sim.create_testbed(ring())
    path = write(tmp_path, pair("blue", mounts=["www:/www"]))
    done = network(sim, "add", path)
    assert f"{path}:2: networks[0].mounts[0]: {tmp_path}/www does not exist" in done.stderr
    (tmp_path / "www").mkdir()
    assert network(sim, "add", path).returncode == 0 and names(sim) == ["red", "blue"]
