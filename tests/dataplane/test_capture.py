"""Captures, read back by tshark."""

import base64
import os
import signal
import subprocess
from collections import Counter

import pytest

from reknit.dataplane.instruments.capture import MOST_CAPTURES
from reknit.errors import Exhausted, InvalidInput, WrongState
from support.endpoints import behind, shell
from support.scenarios import CUT, NODE_B, pair, ring
from support.system import REKNIT, descendants, eventually, need, reknit, replies

RED_B, BLUE_B = "10.0.1.2", "10.0.2.2"


def dissect(pcap, wanted, *fields):
    need("tshark")
    command = ["tshark", "-nr-", "-Y", wanted, "-Tfields", "-Eoccurrence=l"]
    output = subprocess.run(
        [*command, *(f"-e{field}" for field in fields)], input=pcap, capture_output=True, check=True
    )
    return [tuple(line.split("\t")) for line in output.stdout.decode().splitlines()]


def capturers(agent):
    def is_one(pid):
        with open(f"/proc/{pid}/cmdline") as command:
            return "capture_process" in command.read()

    try:
        return list(filter(is_one, descendants(agent.pid)))
    except OSError:  # One has just ended.
        return capturers(agent)


@pytest.mark.every_backend
def test_a_link_shows_the_vxlan_packets_of_all_who_cross_it(live, tmp_path):
    live.create_testbed(ring(pair(), pair("blue"), pair("green", "AD")))
    command = [
        *REKNIT,
        "capture",
        "link",
        "A",
        "B",
        "-w",
        tmp_path / "out",
        "--agent",
        live.address,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as capture:
        assert capture.stderr.readline() == "capturing\n"
        assert replies(live, "red/a", RED_B) == replies(live, "blue/a", BLUE_B) == 3
        size = (tmp_path / "out").stat().st_size
        eventually(lambda: (tmp_path / "out").stat().st_size > size + 5000)
        capture.send_signal(signal.SIGINT)
        assert capture.stderr.read().startswith("captured ")
    pcap = (tmp_path / "out").read_bytes()
    assert capture.returncode == 0
    requests = Counter(dissect(pcap, "vxlan && icmp.type == 8", "vxlan.vni", "ip.dst"))
    assert requests == {("1", RED_B): 3, ("2", BLUE_B): 3}
    assert set(dissect(pcap, "!(udp.port == 7784)", "vxlan.vni")) == {("1",), ("2",)}
    assert set(dissect(pcap, "udp.port == 7784", "vxlan.vni")) == {("1048576",)}


@pytest.mark.slow
def test_a_virtual_link_is_followed_through_a_reroute_and_a_move(live):
    live.create_testbed(ring(pair(hosts="BA", standbys="C"), pair("blue")))
    responses = live.capture("red/a-b")
    for fault in ({"link_impair": {"a": "A", "b": "B", "rate_mbps": 50}}, CUT, NODE_B):
        live.fail(fault)
        assert replies(live, "red/a", RED_B) == 3
    live.measure_bandwidth("blue", duration_s=0.05)
    live.delete_network("red")
    responses = list(responses)
    warnings = [each.warning for each in responses if each.warning]
    assert "moved to C" in warnings[0] and warnings[1:] == ["the network was deleted"]
    pcap = b"".join(each.pcap for each in responses)
    assert Counter(dissect(pcap, "icmp", "icmp.type")) == {("8",): 9, ("0",): 9}
    assert set(dissect(pcap, "!(udp.port == 7784)", "vxlan.vni")) == {("1",)}
    assert len(set(dissect(pcap, "udp.port == 7784", "ip.dst"))) == 2, "this link's probes alone"


@pytest.mark.slow
@pytest.mark.parametrize("delay_ms", [0, 20])
def test_a_virtual_link_shows_each_reply_once_and_after_its_delay(live, delay_ms):
    scenario = ring(pair(hosts="AB" if delay_ms else "AD"))
    scenario["substrate"]["links"][0]["delay_ms"] = 20
    live.create_testbed(scenario)
    responses = live.capture("red/a-b", duration_s=1)
    assert replies(live, "red/a", RED_B) == 3
    pcap = b"".join(each.pcap for each in responses)
    times_ms = [float(ms) for (ms,) in dissect(pcap, "icmp.type == 0", "icmp.resptime")]
    assert len(times_ms) == 3 and min(times_ms) == pytest.approx(2 * delay_ms, abs=2)


def test_count_duration_and_snap_limit_it(live):
    live.create_testbed(ring())
    command = [*REKNIT, "capture", "red/a-b", "-w-", "-c7", "-s60", "--agent", live.address]
    pcap = subprocess.run(command, capture_output=True, check=True).stdout
    assert dissect(pcap, "frame", "frame.cap_len", "frame.len") == [("60", "112")] * 7
    pcap = b"".join(each.pcap for each in live.capture(("B", "A"), duration_s=0.2))
    assert 0 < float(dissect(pcap, "frame", "frame.time_relative")[-1][0]) <= 0.2
    (idle,) = {each.packets for each in live.capture(("C", "D"), duration_s=0.05)}
    assert idle == 0


def test_packets_that_a_slow_capture_misses_are_counted(live):
    live.create_testbed(ring(pair(mbps=90)))
    responses = live.capture("red/a-b")
    (helper,) = capturers(live)
    os.kill(helper, signal.SIGSTOP)
    live.measure_bandwidth("red", duration_s=1)
    os.kill(helper, signal.SIGCONT)
    assert any(each.dropped for each, _ in zip(responses, range(200), strict=False))


@pytest.mark.slow
def test_an_abandoned_capture_leaves_nothing(live):
    live.create_testbed(ring())
    live.capture(("A", "B"), count=1).close()
    eventually(lambda: not capturers(live))
    descriptors = len(os.listdir(f"/proc/{live.pid}/fd"))
    command = [*REKNIT, "capture", "link", "C", "D", "-w-", "--agent", live.address]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as capture:
        assert capture.stdout.read(24) and capturers(live)
        capture.kill()
    eventually(lambda: not capturers(live))
    eventually(lambda: len(os.listdir(f"/proc/{live.pid}/fd")) <= descriptors)
    unread = [live.capture("red/a-b") for _ in range(MOST_CAPTURES)]
    with pytest.raises(Exhausted):
        live.capture("red/a-b")
    live.delete_testbed()
    eventually(lambda: not capturers(live))
    assert list(unread[0])[-1].warning == "the testbed was deleted"


def test_a_capture_that_cannot_start_says_why_and_keeps_the_file(sim, tmp_path):
    sim.create_testbed(ring())
    for target, cause in (("red/a-c", "did you mean 'a-b'"), (("A", "C"), "no link joins")):
        with pytest.raises(InvalidInput, match=cause):
            sim.capture(target)
    with pytest.raises(WrongState, match="no packets"):
        sim.capture(("A", "B"))
    (kept := tmp_path / "kept").write_text("earlier")
    assert reknit("capture", "red", "-w", kept, "--agent", sim.address).returncode == 2
    assert kept.read_text() == "earlier"


@pytest.mark.parametrize("family", ["-4", "-6"])
def test_checksums_are_finished_in_a_capture_and_for_an_endpoint(live, tmp_path, family):
    need("iperf3", "tcpdump", "tshark")
    live.create_testbed(ring(behind(pair(), pc="b")))
    shell(live, "pc", "iperf3 -s -1 -D; tcpdump -Z root -Uc 12 -w /tmp/seen tcp > /dev/null 2>&1 &")
    command = [
        *REKNIT,
        "capture",
        "link",
        "A",
        "B",
        "-w",
        tmp_path / "out",
        "--agent",
        live.address,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as capture:
        assert capture.stderr.readline() == "capturing\n"
        shell(live, "a", f"sleep 0.5; timeout 9 iperf3 {family} -c pc -n 100K; sleep 0.3")
        capture.send_signal(signal.SIGINT)
    seen = base64.b64decode(eventually(lambda: shell(live, "pc", "base64 /tmp/seen")))
    checks = ["-otcp.check_checksum:TRUE", "-oudp.check_checksum:TRUE"]
    fields = ["-Tfields", "-etcp.checksum.status", "-eudp.checksum.status"]
    for pcap in ((tmp_path / "out").read_bytes(), seen):
        said = subprocess.run(
            ["tshark", "-nr-", "-Ytcp", *checks, *fields], input=pcap, capture_output=True
        )
        assert len(said.stdout.split()) >= 12 and set(said.stdout.split()) == {b"1"}
