"""`reknit demo --watch`: faults that keep coming, for someone who has the live page open."""

import contextlib
import itertools
import shlex
import time
from collections.abc import Sequence
from pathlib import Path
from random import Random
from typing import NoReturn

from reknit.api.address import check_free, read_endpoint
from reknit.api.local import LocalAgent, local_agent
from reknit.cli.output import note
from reknit.errors import ReknitError, WrongState
from reknit.v1.result_pb2 import Embedding
from reknit.v1.scenario_pb2 import Fault, LinkEnds, RouterName, Scenario
from reknit.wording import measured_text, planned_text, repaired_text

_PAUSE_S = 3


def watch_demo(backend: str, metrics: str | None, scenario: Scenario) -> None:
    socket = _usual_socket()
    with local_agent(backend, metrics, socket=socket) as agent:
        option = "" if socket else f" --agent {shlex.quote(agent.address)}"
        note(f"`reknit status{option}` shows it in another terminal.")
        _keep_failing(agent, scenario)


def _usual_socket() -> Path | None:
    """Give the socket that the other commands look for, unless an agent has it."""
    with contextlib.suppress(ReknitError, OSError):
        if path := read_endpoint(None, "--agent").path:
            check_free(path)
            return path
    return None


def _keep_failing(agent: LocalAgent, scenario: Scenario) -> NoReturn:
    scenario.move_back = True
    testbed, random = agent.create_testbed(scenario).testbed, Random(scenario.seed)
    has_packets = testbed.backend != "sim"
    print(f"Watch it at {agent.page_url}", flush=True)
    note(f"Metrics are at {agent.metrics_url}. Ctrl-C ends it.")
    for kind in itertools.cycle(("link", "node", "link", "router")):
        _pause(agent, has_packets)
        fault = _draw(kind, agent.networks(), random)
        if incident := agent.fail(fault):
            note(planned_text(incident))
            note(measured_text(incident))
        _pause(agent, has_packets)
        if repair := agent.repair(fault):
            note(repaired_text(repair))
    raise AssertionError("a cycle has no end")


def _draw(kind: str, networks: Sequence[Embedding], random: Random) -> Fault:
    """Strike something that a network uses."""
    if not networks:
        raise WrongState("no network is left to strike")
    network = random.choice(networks)
    router = random.choice(network.routers)
    paths = [path for link in network.links for path in link.paths]
    if kind == "link" and paths:
        path = random.choice(paths)
        (a, b), name = random.choice(
            list(zip(itertools.pairwise(path.nodes), path.links, strict=True))
        )
        return Fault(link_down=LinkEnds(a=a, b=b, name=name))
    if kind == "node" and router.host:
        return Fault(node_down=router.host)
    return Fault(router_crash=RouterName(network=network.name, router=router.name))


def _pause(agent: LocalAgent, has_packets: bool) -> None:
    """Load the networks meanwhile. Doing so during an incident would spoil its goodput."""
    if not has_packets:
        time.sleep(_PAUSE_S)
        return
    time.sleep(0.2)  # Paths that moved back have then drained.
    for network in (networks := agent.networks()):
        agent.measure_bandwidth(network.name, duration_s=_PAUSE_S / len(networks))
