"""Fails and repairs germany50 over and over, with 16 clients at work. `make soak` is longer."""

import itertools
import os
import re
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

import pytest

from reknit import Client, local_agent
from reknit.records.incidents import KEPT_INCIDENTS
from reknit.scenarios.scenario_file import DEMO, load_scenario
from support.kernel import await_probes, await_wanted, wanted
from support.scenarios import pair
from support.system import descendants, samples, scrape

CYCLES, CLIENTS = int(os.environ.get("SOAK_CYCLES", "100")), 16
CHECKS = 10 if CYCLES > KEPT_INCIDENTS else 4
PASSING = re.compile("_measured_|_last_")  # These series are there only while they have a figure.


def jobs(client, agent, number):
    turns, events = itertools.count(), client.events()

    def come_and_go():
        name = f"guest{number}-{next(turns)}"
        if client.create_network(pair(name, ("Kiel", "Hamburg"), 1), request_id=name).accepted:
            client.delete_network(name)

    def command():
        assert client.exec(["true"], node="Berlin").exit_code == 0

    return [
        lambda: [next(events) for _ in range(50)],
        client.networks,
        client.faults,
        lambda: client.network("research"),
        lambda: client.incidents(after=max(0, agent.last_incident - 5)),
        lambda: scrape(agent.metrics_url),
        command,
        come_and_go,
    ][number % 8]


def once_whole(agent, names):
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        testbed = agent.testbed(without_incidents=True)
        networks = [each for each in testbed.networks if each.name in names]
        is_whole = all(link.paths for each in networks for link in each.links)
        if is_whole and not testbed.faults and not testbed.down.ListFields():
            return networks
        time.sleep(0.02)
    raise AssertionError(f"it did not come back: {testbed.down}")


def footprint(agent):
    family, nodes = (
        [agent.pid, *descendants(agent.pid)],
        agent.testbed(without_incidents=True).substrate.nodes,
    )
    statuses = [Path(f"/proc/{pid}/smaps_rollup").read_text() for pid in family]
    await_wanted(agent, [node.name for node in nodes])
    return {
        "MB": round(sum(int(text.split("Pss:")[1].split()[0]) for text in statuses) / 1024),
        "processes": len(family),
        "descriptors": sum(len(os.listdir(f"/proc/{pid}/fd")) for pid in family),
        "threads": len(os.listdir(f"/proc/{agent.pid}/task")),
        "routes": sum(wanted(agent.networks())[0].values()),
        "series": sum(not PASSING.search(name) for name, *_ in samples(agent.metrics_url)),
    }


@pytest.mark.slow
def test_nothing_grows_and_every_link_comes_back(namespaces, capfd):
    scenario, random = load_scenario(DEMO), Random(0)
    scenario.move_back, scenario.detection.heartbeat_ms = True, 20
    with local_agent(metrics="127.0.0.1:0") as agent, ThreadPoolExecutor(4 * CLIENTS) as pool:
        testbed = agent.create_testbed(scenario).testbed
        own, agent.last_incident = {network.name for network in testbed.networks}, 0
        links = [{"link_down": {"a": link.a, "b": link.b}} for link in testbed.substrate.links]
        nodes = [{"node_down": node.name} for node in testbed.substrate.nodes]
        routers = [
            {"router_crash": {"network": n.name, "router": r.name}}
            for n in testbed.networks
            for r in n.routers
        ]
        silent = [{**fault, "silent": True} for fault in (*links, *nodes)]
        done, working = threading.Event(), [threading.Lock() for _ in range(CLIENTS)]

        def work(number):
            with Client(agent.address) as client:
                job = jobs(client, agent, number)
                while not done.wait(2 if number % 8 == 7 else 0.25):
                    if number % 8 == 0:  # A watcher waits for events, and changes nothing.
                        job()
                        continue
                    with working[number]:
                        job()

        clients, rows = [pool.submit(work, number) for number in range(CLIENTS)], []
        try:
            for _ in range(CHECKS):
                latencies, repairs = [], []
                for _ in range(CYCLES // CHECKS):
                    fault = random.choice(random.choice([links, nodes, routers, silent]))
                    agent.last_incident = agent.inject(fault).incident_id
                    assert agent.last_incident, f"nothing found {fault}"
                    (incident,) = agent.incidents(after=agent.last_incident - 1)
                    latencies += [incident.plan_ms + incident.apply_ms] * bool(incident.links)
                    repairs.append(pool.submit(agent.repair, fault))  # It watches the flow.
                    await_probes(agent, once_whole(agent, own))
                repaired = [each.result() for each in repairs]
                assert any(each and each.flows for each in repaired)
                for lock in working:
                    lock.acquire()
                try:
                    agent.await_incident(agent.last_incident)
                    time.sleep(1)  # For old paths to drain, and spare routers to start.
                    rows.append({**footprint(agent), "ms": round(statistics.median(latencies), 1)})
                finally:
                    for lock in working:
                        lock.release()
                with capfd.disabled():
                    print(agent.last_incident, rows[-1], flush=True)
            assert [client.result() for client in clients if client.done()] == []
            assert agent.flows()[0].received > 0
            assert agent.last_incident == CYCLES  # So heartbeats raised no false alarm.
        finally:
            done.set()
            for _ in range(20):  # Lets the watchers finish.
                agent.inject(links[0])
                pool.submit(agent.repair, links[0])
                once_whole(agent, own)
    assert "failed in a step" not in capfd.readouterr().err
    # In a long run, from when the histories are full.
    first, last = (
        rows[KEPT_INCIDENTS * CHECKS // CYCLES if CYCLES > KEPT_INCIDENTS else 1],
        rows[-1],
    )
    slack = {
        "MB": 1.1,
        "processes": 1.1,
        "descriptors": 1.1,
        "threads": 1.2,
        "routes": 1.5,
        "series": 1,
        "ms": 3,
    }
    assert [name for name, most in slack.items() if last[name] > most * first[name]] == []
