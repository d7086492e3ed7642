"""Retries, slow watchers, limits, and what a killed agent leaves."""

import errno
import json
import math
import os
import resource
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from random import Random

import pytest

from reknit import Client
from reknit.api.guard import MOST_OPEN_CALLS
from reknit.errors import AlreadyExists, Exhausted, InvalidInput, ReknitError, WrongState
from reknit.records import journal
from reknit.records.events import KEPT_EVENTS, EventLog
from reknit.v1.result_pb2 import Incident
from support import browser
from support.agents import serving
from support.scenarios import CRASH_B, CUT, NODE_B, pair, ring
from support.system import descendants, eventually, is_running, reknit

FILE_SIZE = resource.RLIMIT_FSIZE


def test_a_retry_changes_nothing_and_gets_the_same_answer(sim):
    calls = [
        (sim.create_testbed, ring(repair={"link_mbps": 10})),
        (sim.create_network, pair("blue")),
        (sim.inject, CRASH_B),
        (sim.inject, CUT),
        (sim.step_repair,),
        (sim.repair, CUT),
        (sim.delete_network, "blue"),
        (sim.delete_testbed,),
        (sim.run_scenario, ring(faults=[CUT])),
    ]
    events = sim.events()
    for number, (call, *arguments) in enumerate(calls):
        first, second = (call(*arguments, request_id=f"retry-{number}") for _ in range(2))
        assert first == second
    sim.create_testbed(ring(pair("last")))
    kinds = []
    while (event := next(events)).network_embedded.name != "last":
        kinds.append(event.WhichOneof("kind"))
    counts = [kinds.count(k) for k in ("fault_injected", "stage_completed", "testbed_deleted")]
    assert counts == [3, 1, 2]


def test_a_retry_that_overtakes_waits_and_a_failure_may_be_tried_again(sim):
    with pytest.raises(WrongState):
        sim.inject(CUT, request_id="race")
    sim.create_testbed(ring(recovery=["slow"]))
    with ThreadPoolExecutor(4) as callers:
        answers = list(callers.map(lambda _: sim.inject(CUT, request_id="race"), range(4)))
    assert [answer.incident_id for answer in answers] == [1] * 4
    with pytest.raises(InvalidInput, match="request_id: was used for a different request"):
        sim.inject(NODE_B, request_id="race")
    with pytest.raises(AlreadyExists):
        sim.create_testbed(ring())


@pytest.mark.slow
def test_a_watcher_that_does_not_read_slows_nobody_and_is_told_what_it_missed(sim):
    name = "n" * 200
    with Client(sim.address) as slow:
        events = slow.events()
        flaps = {**CUT, "repeat": KEPT_EVENTS // 3, "period_s": 1}
        result = sim.run_scenario(
            ring(*(pair(f"{name[3:]}{n}", mbps=1) for n in range(20)), faults=[flaps], recovery=[])
        )
        assert len(result.incidents) == KEPT_EVENTS // 3
        before = next(events).number
        while not (event := next(events)).missed:
            assert event.number == before + 1
            before = event.number
        assert next(events).number == before + event.missed + 1


def test_open_streams_are_limited_and_leave_room_for_other_calls(sim):
    with Client(sim.address) as greedy:
        streams = [greedy.events() for _ in range(MOST_OPEN_CALLS)]
        with pytest.raises(Exhausted, match="256 streams and waits are open"):
            next(greedy.events())
        assert sim.plugins().strategies and streams

    def has_room():
        try:
            return sim.run_scenario(ring())
        except Exhausted:
            return None

    eventually(has_room)


def test_a_command_that_writes_too_much_is_killed(live):
    live.create_testbed(ring())
    before = len(descendants(live.pid))
    with pytest.raises(Exhausted, match="wrote over 100000 bytes"):
        live.exec(["yes"], node="A", most_output_bytes=100_000)
    eventually(lambda: len(descendants(live.pid)) <= before)


@pytest.fixture
def place(tmp_path_factory):
    folder = tmp_path_factory.mktemp("j")
    return folder / "state", ("--listen", f"unix:{folder}/a.sock", "--state", folder / "state")


@pytest.mark.slow
def test_a_restarted_agent_lists_what_happened(place):
    state, options = place
    with serving("--backend", "sim", *options) as agent, Client(agent.address) as client:
        client.create_testbed(ring())
        incidents = [client.fail(CUT), client.fail(NODE_B)]
        second = reknit("serve", "--backend", "sim", "--listen", state / "b.sock", "--state", state)
        assert "another agent keeps its state" in second.stderr
        agent.kill()
    with (state / "events.jsonl").open("a") as file:
        file.write('{"number": "99", "te')
    with serving("--backend", "sim", *options) as agent, Client(agent.address) as client:
        assert client.incidents() == incidents
        assert (
            len(
                json.loads(reknit("status", "--json", "--agent", agent.address).stdout)["incidents"]
            )
            == 2
        )
        client.create_testbed(ring())
        assert client.incidents() == [] and client.incidents(earlier=True) == incidents
        client.delete_testbed()
        replay = takewhile(lambda event: not event.HasField("testbed_deleted"), client.events(0))
        numbers = [event.number for event in replay]
        assert numbers == list(range(1, len(numbers) + 1)) and len(numbers) > 9
    assert (
        json.loads((state / "events.jsonl").read_text().splitlines()[-1])["text"]
        == "testbed deleted"
    )


def test_a_long_journal_is_kept_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "_PART_BYTES", 1000)
    kept, events = journal.Journal(tmp_path), EventLog()
    events.listeners.append(kept.write)
    for number in range(100):
        events.warn(str(number))
    parts = sorted(tmp_path.iterdir())
    assert len(parts) > 3 and sum(part.read_text().count("\n") for part in parts) == 100
    assert kept.restore()[0][-1].number == 100
    kept.close()


def numbers_in(state):
    lines = (state / journal.CURRENT).read_text().splitlines()
    return [int(json.loads(line)["number"]) for line in lines]


def test_a_restored_incident_is_its_last_revision(tmp_path):
    kept, events = journal.Journal(tmp_path), EventLog()
    events.listeners.append(kept.write)
    for number in (1, 2):
        events.publish("", incident_completed=Incident(id=number, outage_ms=math.inf))
    events.publish("", incident_revised=Incident(id=1, outage_ms=2500))
    assert [each.outage_ms for each in kept.restore()[1]] == [2500, math.inf]
    kept.close()


@pytest.mark.slow
def test_clients_see_a_full_journal_and_it_catches_up_by_itself(place):
    state, options = place
    with (
        serving("--backend", "sim", *options, "--metrics", "127.0.0.1:0") as agent,
        Client(agent.address) as client,
    ):
        page_url = [agent.stderr.readline() for _ in range(2)][1].split()[-1]
        client.create_testbed(ring())
        # The limit falls inside a line.
        size, (_, most) = (state / journal.CURRENT).stat().st_size, resource.getrlimit(FILE_SIZE)
        resource.prlimit(agent.pid, FILE_SIZE, (size + 30, most))
        for _ in range(6):
            client.fail(CUT)
            client.repair(CUT)
        incidents = client.incidents()
        assert "cannot be written: File too large" in client.testbed().warnings[-1]
        assert "warning: the journal in" in reknit("status", "--agent", agent.address).stderr
        with browser.opened(page_url) as page:
            page.locator("#alerts", has_text="cannot be written").wait_for()
            client.delete_testbed()
            assert "warning: the journal in" in reknit("status", "--agent", agent.address).stderr
            resource.prlimit(agent.pid, FILE_SIZE, (most, most))
            page.locator("#alerts p").wait_for(state="detached")
        assert "warning" not in reknit("status", "--agent", agent.address).stderr
        agent.kill()
    numbers = numbers_in(state)
    assert numbers == list(range(1, len(numbers) + 1))
    with serving("--backend", "sim", *options) as agent, Client(agent.address) as client:
        assert client.incidents() == incidents and len(incidents) == 6


def test_what_waits_for_the_journal_is_bounded_and_the_loss_is_told(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(journal, "_MOST_WAITING_BYTES", 1000)
    kept, events = journal.Journal(tmp_path), EventLog()
    events.listeners.append(kept.write)
    with monkeypatch.context() as disk:
        disk.setattr(os, "write", full)
        for _ in range(100):
            events.warn("x" * 20)
    eventually(lambda: len(kept.warnings()) == 1)
    events.warn("later")
    *waited, last = numbers_in(tmp_path)
    assert 0 < len(waited) < 10 and waited == list(range(1, len(waited) + 1)) and last == 101
    assert f"lost {100 - len(waited)} events" in kept.warnings()[0]
    kept.close()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_kill_at_any_moment_leaves_no_process_and_a_journal_that_opens(namespaces, place, seed):
    seen = []

    def work(address):
        with Client(address) as client, pytest.raises(ReknitError):
            while True:
                client.create_testbed(ring(pair(standbys="D"), detection={}))
                client.inject({"router_freeze": {"network": "red", "router": "a"}})
                client.inject({"link_impair": {"a": "C", "b": "D", "rate_mbps": 5}})
                for fault in (CUT, NODE_B):
                    seen.append(client.inject(fault).incident_id)
                client.delete_testbed()

    with serving(*place[1]) as agent:
        (worker := threading.Thread(target=work, args=(agent.address,))).start()
        time.sleep(Random(seed).uniform(0.1, 2))
        agent.send_signal(signal.SIGSTOP)
        family = descendants(agent.pid)
        agent.kill()
        worker.join()
    eventually(lambda: not any(map(is_running, family)))
    with serving(*place[1]) as agent, Client(agent.address) as client:
        assert [each.id for each in client.incidents()][: len(seen)] == seen


def test_two_agents_run_side_by_side(live, tmp_path_factory):
    live.create_testbed(ring(detection={}))
    with (
        serving("--listen", tmp_path_factory.mktemp("j") / "a.sock") as agent,
        Client(agent.address) as other,
    ):
        other.create_testbed(ring(detection={}))
        assert other.fail(CUT).HasField("outage_ms") and not live.incidents()
    assert live.fail(NODE_B).HasField("outage_ms") and len(live.incidents()) == 1
