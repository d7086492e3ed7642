"""Routers and endpoints have files and processes of their own. Only stand-ins are written to."""

import contextlib
import json
import os
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from google.protobuf.json_format import ParseDict

from reknit import Client, local_agent
from reknit.errors import ReknitError
from reknit.scenarios.scenario_file import from_mapping
from reknit.v1.scenario_pb2 import Scenario
from support.agents import serving
from support.endpoints import behind, shell
from support.scenarios import CRASH_B, NODE_B, pair, ring, substrate
from support.stand_ins import FOLDERS, HOME, NOBODY, WORK, StandIns
from support.system import REKNIT, descendants, eventually, helpers, is_running, reknit

pytestmark = pytest.mark.usefixtures("namespaces")
SLOW = pytest.mark.slow
SOCKET = "/run/stand-in/agent"
DAMAGE = f"""\
set -e
for folder in {" ".join(FOLDERS)}; do
  cd $folder; hostname > overwritten; hostname >> appended; rm deleted; hostname > new
done
echo nameserver 192.0.2.1 > /etc/resolv.conf; echo 192.0.2.7 $(hostname)-peer >> /etc/hosts
hostname > {WORK}/new; hostname > /bound/$(hostname)
sleep 600 > /dev/null 2>&1 &
"""
LAB = """\
name: red
topology:
  defaults: {kind: linux, binds: ["bound:/bound", "damage.sh:/opt/lab/damage.sh:ro"]}
  nodes:
    a: {exec: [sh /opt/lab/damage.sh]}
    b: {exec: [sh /opt/lab/damage.sh]}
    c: {}
  links: [{endpoints: ["a:eth1", "b:eth1"]}, {endpoints: ["b:eth2", "c:eth1"]}]
"""


@pytest.fixture(params=[0, NOBODY], ids=["root", "without-root"])
def machine(request, tmp_path):
    return StandIns(tmp_path / "machine", request.param)


@contextlib.contextmanager
def agent_on(machine, folder=WORK, prelude=""):
    """`prelude` is Python that each of its processes runs first."""
    wrapper = machine.wrapper(folder)
    if prelude:
        machine["/run/stand-in/sitecustomize.py"].write_text(prelude)
        wrapper.append("PYTHONPATH=/run/stand-in")
    with serving("--listen", f"unix:{SOCKET}", wrapper=wrapper) as agent:
        os.link(machine[SOCKET], short := machine.root.parent / "s")
        with Client(f"unix:{short}") as client:
            client.pid = agent.pid
            yield client
        short.unlink()


def lab_scenario(machine):
    """The client reads it outside the stand-ins, and the agent mounts it inside."""
    (lab := machine["/run/stand-in/lab"]).mkdir()
    (lab / "bound").mkdir()
    os.chown(lab / "bound", machine.user, machine.user)
    (lab / "damage.sh").write_text(DAMAGE)
    (lab / "red.clab.yml").write_text(LAB)
    written = {"substrate": substrate("AB", "BC"), "networks": [{"source": str(lab)}]}
    scenario = from_mapping(written, Scenario())
    for member in (*scenario.networks[0].routers, *scenario.networks[0].endpoints):
        member.mounts[:] = [each.removeprefix(str(machine.root)) for each in member.mounts]
    return scenario


def test_a_lab_damages_neither_the_machine_nor_its_neighbours(machine):
    scenario, before = lab_scenario(machine), machine.contents()
    with agent_on(machine) as client:
        client.create_testbed(scenario)
        assert not client.testbed().warnings
        for folder in FOLDERS:
            read = f"cd {folder}; cat overwritten appended deleted new 2> /dev/null; true"
            for name in "ab":
                assert shell(client, name, read).split() == [name, "machine", name, name]
            assert shell(client, "c", read).split() == ["machine"] * 3
        assert shell(client, "a", f"cat /etc/resolv.conf {WORK}/new") == "nameserver 192.0.2.1\na\n"
        peers = shell(client, "a", "getent hosts a-peer b-peer; true")
        assert peers.split() == ["192.0.2.7", "a-peer"]
        listed = [shell(client, name, "cat /proc/[0-9]*/comm").split() for name in "abc"]
        assert [sorted({*each} - {"cat", "sh"}) for each in listed] == [["sleep"], ["sleep"], []]
        assert [each.count("sleep") for each in listed] == [1, 1, 0]
        assert not shell(client, "c", "ls -A /var/tmp/reknit-files-*")
        assert shell(client, "a", f"kill -0 {client.pid} || echo unknown") == "unknown\n"
    bound = {machine[f"/run/stand-in/lab/bound/{name}"]: f"{name}\n".encode() for name in "ab"}
    assert machine.contents() == before | bound and not machine.scratch()


@SLOW
@pytest.mark.parametrize(("folder", "is_shared"), [(WORK, True), (HOME, False), ("/", False)])
def test_the_working_folder_is_shared_unless_it_holds_home(machine, folder, is_shared):
    with agent_on(machine, folder) as client:
        client.create_testbed(ring(behind(pair(), pc="a")))
        for name in ("a", "pc"):
            shell(client, name, f"echo fetched > {WORK}/{name}; echo kept > {HOME}/{name}")
        assert shell(client, "b", f"ls {WORK}").split() == ["a", "pc"] * is_shared
    assert sorted(os.listdir(machine[WORK])) == ["a", "pc"] * is_shared
    assert not machine[f"{HOME}/a"].exists()


@SLOW
def test_without_overlayfs_the_view_is_read_only_but_for_temporary_folders(machine):
    refusal = (
        "import reknit.kernel.mounts as m\ndef no(*_): raise OSError(19, 'no')\nm.overlay = no"
    )
    pc = {"router": "a", "mounts": [f"{WORK}:/srv/new/site", f"{WORK}:/www"]}
    with agent_on(machine, prelude=refusal) as client:
        before = machine.contents()
        client.create_testbed(ParseDict(ring(behind(pair(), pc=pc)), Scenario()))
        for folder in ("/etc/app", "/var/lib/app", HOME):
            tries = (
                f"cd {folder}; echo x > overwritten; rm -f deleted; touch new; cat *[nd] new; true"
            )
            assert shell(client, "pc", tries).split() == ["machine"] * 3
        assert shell(client, "pc", "echo own > /tmp/new; ls /tmp; getent hosts b").startswith("new")
        assert shell(client, "a", "ls -A /tmp /var/lib/app").count("new") == 0
        assert machine.contents() == before
        assert shell(client, "pc", "touch /www/page; ls /srv/new/site") == "page\n"
        assert "no overlayfs" in client.testbed().warnings[0]


@SLOW
@pytest.mark.parametrize("remedy", ["clean", "start"])
def test_large_writes_go_to_disk_and_are_removed_after_sigkill(machine, remedy):
    with agent_on(machine) as client:
        client.create_testbed(ring())
        shell(
            client,
            "a",
            "head -c 30000000 /dev/zero > /var/lib/app/big; sleep 99 > /dev/null 2>&1 &",
        )
        (folder,), family = machine.scratch(), descendants(client.pid)
        assert [each.stat().st_size for each in folder.rglob("big")] == [30_000_000]
        subprocess.run([*machine.wrapper(), *REKNIT, "clean"], capture_output=True)
        assert machine.scratch() == [folder]
        os.kill(client.pid, signal.SIGKILL)
        eventually(lambda: not any(map(is_running, family)))
    if remedy == "clean":
        done = subprocess.run(
            [*machine.wrapper(), *REKNIT, "clean"], capture_output=True, text=True
        )
        assert "removed folder /var/tmp/" in done.stdout and not machine.scratch()
    else:
        with agent_on(machine):
            assert not machine.scratch()


@SLOW
def test_a_testbed_is_deleted_while_a_view_is_stuck(tmp_path):
    stuck = "import reknit.kernel.file_view as v, time\nv.take_on = lambda view: time.sleep(90)"
    machine = StandIns(tmp_path / "machine", 0)
    with agent_on(machine, prelude=stuck) as client, ThreadPoolExecutor(1) as thread:
        client.create_testbed(ring())
        network = behind(pair("blue"), pc={"router": "a", "setup": ["true"]})
        creation = thread.submit(client.create_network, network)
        eventually(machine.scratch)
        client.delete_testbed()
        assert isinstance(creation.exception(30), ReknitError) and not machine.scratch()


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("REKNIT_SCRATCH", str(tmp_path))
    return lambda: list(tmp_path.glob("reknit-files-*/*/*/hosts"))


@pytest.mark.parametrize(
    "backend_name", ["netns", pytest.param("mininet", marks=pytest.mark.containers)]
)
def test_a_view_is_made_for_the_first_command_and_a_replacement_has_a_fresh_one(
    scratch, tmp_path, backend_name
):
    with local_agent(backend_name) as client:
        client.create_testbed(ring(pair(standbys="D")))
        assert not scratch()
        for fault in (NODE_B, CRASH_B, CRASH_B):
            assert (
                shell(client, "b", f"echo once >> {tmp_path}/note; cat {tmp_path}/note") == "once\n"
            )
            assert len(scratch()) == 1
            client.recover_from(fault)
            eventually(lambda: not scratch())
    assert not (tmp_path / "note").exists()


def test_the_machines_settings_and_disks_are_out_of_reach(live):
    live.create_testbed(ring())
    names = (
        "/proc/sys/vm/swappiness /proc/sys/net/ipv4/ip_forward /sys/class/net/to-b/mtu /sys/kernel"
    )
    writable = shell(
        live, "a", f"for f in {names}; do test -w $f && echo $f; done; find /dev -type b"
    )
    assert writable.split() == names.split()[1:3]


def test_a_mount_point_is_never_made_in_a_folder_of_the_machines(live, tmp_path):
    for name in ("outer", "inner"):
        (tmp_path / name).mkdir()
        (tmp_path / name / f"{name}.txt").touch()
    mounts = [f"{tmp_path}/outer:/site", f"{tmp_path}/inner:/site/deep/inner:ro"]
    live.create_testbed(ring(behind(pair(), pc={"router": "a", "mounts": mounts})))
    assert shell(live, "pc", "ls /site/outer.txt /site/deep/inner").count(".txt") == 2
    assert os.listdir(tmp_path / "outer") == ["outer.txt"]


def test_a_view_that_cannot_be_made_runs_nothing(live, tmp_path):
    (tmp_path / "file").touch()
    pc = {"router": "a", "mounts": [f"{tmp_path}/file:/etc/passwd/inside"]}
    live.create_testbed(ring(behind(pair(), pc=pc)))
    with pytest.raises(ReknitError, match=r"pc cannot have its own files: "):
        live.exec(["touch", f"{tmp_path}/ran"], router="red/pc")
    assert not (tmp_path / "ran").exists()


@SLOW
def test_a_view_outlives_the_starter(live, tmp_path):
    live.create_testbed(ring())
    shell(live, "a", f"echo kept > {tmp_path}/note")
    os.kill(*helpers(live.pid, "starter_process"), signal.SIGKILL)
    assert shell(live, "a", f"cat {tmp_path}/note") == "kept\n"
    assert not (tmp_path / "note").exists()


@pytest.mark.every_backend
def test_each_has_its_own_host_name_also_after_a_takeover(live):
    live.create_testbed(ring(behind(pair(standbys="D"), **{"pc": "a", "my pc": "a"})))
    asked = "cat /proc/sys/kernel/hostname"
    names = ["a", "b", "s1", "pc", "my pc"]
    assert [shell(live, name, asked).strip() for name in names] == names
    live.recover_from(NODE_B)
    assert shell(live, "b", asked) == "b\n" != f"{socket.gethostname()}\n"


@SLOW
def test_no_run_of_a_campaign_leaves_a_file_for_the_next(scratch, tmp_path):
    (tmp_path / "seen").mkdir()
    (tmp_path / "work/given").write_text("given\n")
    setup = ["cat given left >> /seen/log 2> /dev/null; echo left > left"]
    pc = {"router": "a", "setup": setup, "mounts": [f"{tmp_path}/seen:/seen"]}
    (tmp_path / "s.yaml").write_text(json.dumps(ring(behind(pair(), pc=pc))))
    (tmp_path / "c.yaml").write_text("version: 1\nscenario: s.yaml\nbackend: netns\nseeds: [1, 2]")
    assert reknit("campaign", "../c.yaml", "--out", "../study").returncode == 0
    assert reknit("run", "../study", "--number", 1).returncode == 0
    assert (tmp_path / "seen/log").read_text() == "given\n" * 3 and os.listdir() == ["given"]


def test_an_endpoint_crashes_and_its_files_are_kept(namespaces, machine):
    command = ["sh", "-c", "echo life >> $REKNIT_OUT/lives; echo said; exec sleep 60"]
    db = {"router": "b", "command": command, "ready": "test -e $REKNIT_OUT/lives"}
    crash = {"duration_s": 0.1, "endpoint_crash": {"network": "red", "endpoint": "db"}}
    scenario, parts = ring(behind(pair(), db=db), faults=[crash], duration_s=0.6), []
    with agent_on(machine) as client:
        client.run_scenario(scenario, on_file=parts.append)
    assert [each.data for each in parts] == [
        b"life\nlife\n",
        b"said\n[the endpoint crashed]\nsaid\n",
    ]
