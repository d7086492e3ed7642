"""What only the delay line has: a process that may run late or die, and its seed."""

import os
import signal
import time
from collections import Counter
from statistics import median

import pytest

from outside.trains import arrivals_of, overtaken, round_trips_ms
from reknit import local_agent
from support.scenarios import CUT, pair, ring
from support.system import eventually, helpers, samples

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def live_agent(backend):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REKNIT_NO_NETEM", "1")
        with local_agent(backend, metrics="127.0.0.1:0") as client:
            yield client


def start(client, delay_ms=10, **more):
    scenario = ring(**more)
    scenario["substrate"]["links"][0]["delay_ms"] = delay_ms
    assert client.create_testbed(scenario).testbed.delay.emulated_by == "delay-line"
    return helpers(client.pid, "line_process")[0]


def stall(pid, seconds):
    os.kill(pid, signal.SIGSTOP)
    time.sleep(seconds)
    os.kill(pid, signal.SIGCONT)


def test_it_is_not_started_without_delay_and_takes_only_paths_that_have_one(live):
    live.create_testbed(ring())
    assert not helpers(live.pid, "line_process")
    live.delete_testbed()
    start(live, networks=[pair(hosts="CD")])
    assert live.measure_bandwidth("red").links[0].measured_mbps > 9
    assert live.testbed().delay.packets == 0


def test_running_late_is_counted_and_said_and_raises_no_alarm(live):
    stall(start(live, detection={}), 0.4)
    eventually(lambda: len(live.testbed().warnings) == 2)
    testbed = live.testbed()
    assert "stood still" in str(testbed.warnings) and "did not keep time" in str(testbed.warnings)
    assert testbed.delay.late_packets > 300 and testbed.delay.worst_late_ms > 380
    assert not testbed.incidents and testbed.delay.dropped_packets == 0
    assert samples(live.metrics_url)["reknit_delay_line_late_packets_total",] > 300


def test_what_it_has_no_room_for_is_counted_and_spoils_the_goodput_test_openly(live):
    scenario = {"networks": [pair(mbps=1000)], "substrate": ring()["substrate"] | {"defaults": {}}}
    pid = start(live, **scenario)
    os.kill(pid, signal.SIGSTOP)
    measured = live.measure_bandwidth("red", duration_s=1)
    os.kill(pid, signal.SIGCONT)
    assert "did not keep up" in measured.warnings[0] and live.testbed().delay.dropped_packets
    eventually(lambda: "dropped packets" in str(live.testbed().warnings))


def test_its_successor_has_the_same_delays_and_faults(live):
    pid = start(live, recovery=[])
    live.inject({"link_impair": {**CUT["link_down"], "delay_ms": 5}})
    os.kill(pid, signal.SIGKILL)
    eventually(lambda: "the delay line process ended" in str(live.testbed().warnings))
    assert median(round_trips_ms(live)) == pytest.approx(30, rel=0.05)
    live.inject({**CUT, "silent": True})
    os.kill(*helpers(live.pid, "line_process"), signal.SIGKILL)
    eventually(lambda: samples(live.metrics_url)["reknit_helper_restarts_total", "delay line"] > 1)
    assert arrivals_of(live, 50) == []
    live.repair(CUT)
    assert median(round_trips_ms(live)) == pytest.approx(20, rel=0.05)


def test_the_seed_picks_the_same_packets_whatever_the_probes_do(live):
    def lot(seed, probe_interval_ms):
        start(live, seed=seed, probe_interval_ms=probe_interval_ms)
        harm = {"reorder_percent": 10, "duplicate_percent": 10}
        live.inject({"link_impair": {**CUT["link_down"], **harm}})
        arrivals = arrivals_of(live, 200, wait_s=0.1)
        live.delete_testbed()
        twice = [n for n, copies in Counter(each.number for each in arrivals).items() if copies > 1]
        return sorted(twice), set(overtaken(arrivals))

    first, again, other = lot(1, 1), lot(1, 7), lot(2, 1)
    assert first[0] == again[0] != other[0] and len(first[1] ^ again[1]) <= 2 < len(first[1])
