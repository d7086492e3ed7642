"""`reknit fail` and `reknit repair`."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import click

from reknit.api.client import Client, router_name
from reknit.cli import options
from reknit.cli.output import note, to_json, warn
from reknit.errors import InvalidInput
from reknit.v1.scenario_pb2 import (
    EndpointName,
    Fault,
    LinkEnds,
    LinkImpairment,
    Partition,
    VirtualLinkEnds,
)
from reknit.wording import counted, fault_text, is_soft, loss_text, moves_text

fail = click.Group("fail", help="Inject a fault, and show its incident.")
repair = click.Group("repair", help="Repair something, however it broke.")

_IMPAIRMENTS = {
    "loss_percent": "--loss",
    "rate_mbps": "--rate",
    "delay_ms": "--delay",
    "jitter_ms": "--jitter",
    "reorder_percent": "--reorder",
    "duplicate_percent": "--duplicate",
    "corrupt_percent": "--corrupt",
}
_TYPED_AS = {
    "duration_s": "--duration",
    "period_s": "--period",
    **_IMPAIRMENTS,
    **{name: f"--{name}" for name in ("repeat", "silent", "probability", "name")},
    **{name: name.upper() for name in ("a", "b", "lat", "lon", "radius_km", "network", "router")},
    "node_down": "NODE",
    "risk_down": "RISK",
    "one_way": "--one-way",
}

_router = click.argument("router", metavar="NETWORK/ROUTER")
_endpoint = click.argument("endpoint", metavar="NETWORK/ENDPOINT")
_ends = click.argument("ends", nargs=-1, required=True, metavar="NETWORK A B | NETWORK/LINK")
_silent = click.option("--silent", is_flag=True, help="Drop all packets, and keep the carrier.")
_name = click.option("--name", default="", help="One of several links between A and B.")
_manner = options.together(
    click.option("--duration", type=float, metavar="SECONDS", help="Repair it after this long."),
    click.option(
        "--repeat", type=click.IntRange(1, 10**9), metavar="N", help="Flap: strike N times in all."
    ),
    click.option("--period", type=float, metavar="SECONDS", help="The time between two strikes."),
    click.option("--no-wait", is_flag=True, help="Do not wait for the measurements."),
    options.agent,
    options.as_json,
)


@fail.command("node")
@click.argument("node")
@_manner
@_silent
def fail_node(node: str, silent: bool, **manner: Any) -> None:
    """Take a node down, with its links and the routers on it."""
    _inject(Fault(node_down=node, silent=silent), **manner)


@fail.command("link")
@click.argument("a")
@click.argument("b")
@_name
@click.option("--loss", type=float, metavar="PERCENT", help="Only lose this share of its packets.")
@click.option("--rate", type=float, metavar="MBPS", help="Only slow it to this rate.")
@click.option("--delay", type=float, metavar="MS", help="Only add this delay.")
@click.option("--jitter", type=float, metavar="MS", help="Only vary its delay by this.")
@click.option(
    "--reorder", type=float, metavar="PERCENT", help="Only hold this share of its packets back."
)
@click.option(
    "--duplicate", type=float, metavar="PERCENT", help="Only send this share of its packets twice."
)
@click.option(
    "--corrupt", type=float, metavar="PERCENT", help="Only flip a bit in this share of its packets."
)
@click.option(
    "--one-way",
    is_flag=True,
    help="Impair it only from A to B. Alone, it loses all in that direction.",
)
@_manner
@_silent
def fail_link(a: str, b: str, name: str, one_way: bool, silent: bool, **manner: Any) -> None:
    """Cut the links between nodes A and B, or impair them."""
    fault = Fault(link_down=LinkEnds(a=a, b=b, name=name), silent=silent)
    typed = {field: manner.pop(flag[2:]) for field, flag in _IMPAIRMENTS.items()}
    harms = {field: value for field, value in typed.items() if value is not None}
    if harms and silent:
        flags = " or ".join(map(_IMPAIRMENTS.__getitem__, harms))
        raise InvalidInput(f"--silent loses everything, so it goes with no {flags}")
    if harms or one_way:
        fault.silent, harms = False, harms or {"loss_percent": 100}
        fault.link_impair.CopyFrom(LinkImpairment(a=a, b=b, name=name, one_way=one_way, **harms))
    _inject(fault, **manner)


@fail.command("router")
@_router
@click.option("--freeze", is_flag=True, help="Only stop its processes.")
@_manner
def fail_router(router: str, freeze: bool, **manner: Any) -> None:
    """Kill a router or a standby, or freeze it."""
    fault = Fault()
    (fault.router_freeze if freeze else fault.router_crash).CopyFrom(router_name(router))
    _inject(fault, **manner)


@fail.command("endpoint")
@_endpoint
@click.option("--freeze", is_flag=True, help="Only stop its processes.")
@_manner
def fail_endpoint(endpoint: str, freeze: bool, **manner: Any) -> None:
    """Crash an endpoint, or freeze it."""
    name = _endpoint_name(endpoint)
    _inject(Fault(endpoint_freeze=name) if freeze else Fault(endpoint_crash=name), **manner)


@fail.command("partition")
@click.argument("network")
@click.argument("sides", nargs=-1, required=True, metavar="SIDE SIDE...")
@click.option("--one-way", is_flag=True, help="Lose only what the first side sends to the second.")
@_manner
def fail_partition(network: str, sides: tuple[str, ...], one_way: bool, **manner: Any) -> None:
    """Keep a network's sides apart. Each lists endpoints and routers, such as pc,db2."""
    _inject(_partition(network, sides, one_way), **manner)


@fail.command("virtual-link")
@_ends
@_manner
def fail_virtual_link(ends: tuple[str, ...], **manner: Any) -> None:
    """Pull the cable between routers A and B of a network, or the one of that name."""
    _inject(_virtual_link(ends), **manner)


@fail.command("region", context_settings={"ignore_unknown_options": True})
@click.argument("lat", type=float)
@click.argument("lon", type=float)
@click.argument("radius_km", type=float)
@click.option(
    "--probability",
    type=float,
    default=1,
    help="The chance that each node and link in it fails. Default: 1.",
)
@_manner
@_silent
def fail_region(
    lat: float, lon: float, radius_km: float, probability: float, silent: bool, **manner: Any
) -> None:
    """Take down the nodes and links within a circle on the map."""
    fault = Fault(silent=silent)
    region = fault.region_down
    region.lat, region.lon, region.radius_km, region.probability = lat, lon, radius_km, probability
    _inject(fault, **manner)


@fail.command("group")
@click.argument("ends", nargs=-1, required=True, metavar="A B [C D]...")
@_manner
@_silent
def fail_group(ends: tuple[str, ...], silent: bool, **manner: Any) -> None:
    """Cut several links together, each given by its two nodes."""
    if len(ends) % 2:
        raise InvalidInput(f"each link needs two nodes, and {ends[-1]} has no partner")
    fault = Fault(silent=silent)
    for a, b in zip(ends[::2], ends[1::2], strict=True):
        fault.group_down.links.add(a=a, b=b)
    _inject(fault, **manner)


@fail.command("risk")
@click.argument("risk")
@_manner
@_silent
def fail_risk(risk: str, silent: bool, **manner: Any) -> None:
    """Take down all of one of the substrate's risks."""
    _inject(Fault(risk_down=risk, silent=silent), **manner)


@repair.command("risk")
@click.argument("risk")
@options.agent
def repair_risk(risk: str, agent: str | None) -> None:
    """Bring all of a risk back."""
    _repair(Fault(risk_down=risk), agent)


@repair.command("stage")
@options.agent
@options.as_json
def repair_stage(agent: str | None, as_json: bool) -> None:
    """Carry out one stage of the scenario's staged repair."""
    from reknit.cli.terminal import show
    from reknit.tables.recovery import STAGES

    with Client(agent) as client:
        response = client.step_repair()
    warn(response.stage.warnings)
    if not response.HasField("stage"):
        note(response.warning or "nothing is damaged")
    if as_json:
        print(to_json(response.stage) if response.HasField("stage") else "null")
    elif response.HasField("stage"):
        show(STAGES.table([response.stage]), gap=False)


@repair.command("node")
@click.argument("node")
@options.agent
def repair_node(node: str, agent: str | None) -> None:
    """Bring a node back."""
    _repair(Fault(node_down=node), agent)


@repair.command("link")
@click.argument("a")
@click.argument("b")
@_name
@options.agent
def repair_link(a: str, b: str, name: str, agent: str | None) -> None:
    """Bring the links between nodes A and B back."""
    _repair(Fault(link_down=LinkEnds(a=a, b=b, name=name)), agent)


@repair.command("router")
@_router
@options.agent
def repair_router(router: str, agent: str | None) -> None:
    """Start a crashed router again, or let a frozen one go on."""
    _repair(Fault(router_crash=router_name(router)), agent)


@repair.command("endpoint")
@_endpoint
@options.agent
def repair_endpoint(endpoint: str, agent: str | None) -> None:
    """Start a crashed endpoint again, or let a frozen one go on."""
    _repair(Fault(endpoint_crash=_endpoint_name(endpoint)), agent)


@repair.command("partition")
@click.argument("network")
@click.argument("sides", nargs=-1, metavar="[SIDE SIDE]...")
@options.agent
def repair_partition(network: str, sides: tuple[str, ...], agent: str | None) -> None:
    """End the partition with these sides, or else all of a network's."""
    if not sides:
        with Client(agent) as client:
            found = client.network(network)
        sides = tuple(each.name for kind in (found.routers, found.endpoints) for each in kind)
    _repair(_partition(network, sides), agent)


@repair.command("virtual-link")
@_ends
@options.agent
def repair_virtual_link(ends: tuple[str, ...], agent: str | None) -> None:
    """Plug a virtual link in again."""
    _repair(_virtual_link(ends), agent)


def _endpoint_name(text: str) -> EndpointName:
    name = router_name(text, "endpoint", "NETWORK/ENDPOINT")
    return EndpointName(network=name.network, endpoint=name.router)


def _partition(network: str, sides: tuple[str, ...], one_way: bool = False) -> Fault:
    partition = Partition(network=network, one_way=one_way)
    for side in sides:
        partition.sides.add().extend(side.split(","))
    return Fault(partition=partition)


def _virtual_link(words: tuple[str, ...]) -> Fault:
    if len(words) == 3:
        return Fault(virtual_link_down=VirtualLinkEnds(network=words[0], a=words[1], b=words[2]))
    name = router_name(" ".join(words), "virtual link", "NETWORK A B, or NETWORK/LINK")
    return Fault(virtual_link_down=VirtualLinkEnds(network=name.network, link=name.router))


@contextlib.contextmanager
def _as_typed() -> Iterator[None]:
    """The agent names the fields of a fault, where the user typed options and arguments."""

    def reworded(line: re.Match[str]) -> str:
        name = _TYPED_AS.get(line[1].rpartition(".")[2])
        problem = re.sub(
            r"(?<=with |than )(repeat|period_s)\b", lambda word: _TYPED_AS[word[0]], line[2]
        )
        return f"{name}: {problem}" if name else problem

    try:
        yield
    except InvalidInput as error:
        raise type(error)(re.sub(r"(?m)^(faults?\b\S*): (.*)", reworded, str(error))) from None


def _inject(
    fault: Fault,
    no_wait: bool,
    agent: str | None,
    as_json: bool,
    duration: float | None,
    repeat: int | None,
    period: float | None,
) -> None:
    fault.MergeFrom(Fault(duration_s=duration, repeat=repeat, period_s=period))
    with Client(agent) as client, _as_typed():
        known = set(client.testbed().warnings if is_soft(fault) else ())
        incident_id = client.inject(fault).incident_id
        if not incident_id:
            if is_soft(fault):
                warn(text for text in client.testbed().warnings if text not in known)
                note(f"in force, with no incident: {fault_text(fault)}")
            elif fault.HasField("region_down"):
                note(f"nothing failed in {fault_text(fault)}")
            else:
                note(f"{fault_text(fault)} was down already")
            if as_json:
                print("null")
            return
        if no_wait:
            incident = client.incidents(after=incident_id - 1)[0]
        else:
            incident = client.await_incident(incident_id, timeout_s=None)
    if as_json:
        warn(incident.warnings)
        print(to_json(incident))
    else:
        from reknit.cli.tables import print_impacts
        from reknit.cli.terminal import show
        from reknit.tables.recovery import INCIDENTS

        show(INCIDENTS.table([incident]), gap=False)
        print_impacts([incident])


def _repair(fault: Fault, agent: str | None) -> None:
    with Client(agent) as client, _as_typed():
        before = client.faults()
        outcome = client.repair(fault)
        left = {each.id for each in client.faults()}
    cleared = [each for each in before if each.id not in left and is_soft(each.fault)]
    if outcome is None and cleared:
        print("\n".join(f"cleared: {fault_text(each.fault)}{loss_text(each)}" for each in cleared))
    elif outcome is None and is_soft(fault):
        note("no such fault is in force")
    elif outcome is None:
        note(
            f"nothing came back: {fault_text(fault)} is up, or a node or a hold-down keeps it down"
        )
    else:
        restored = counted(len(outcome.restored), "virtual link")
        moves = f"; {moves_text(outcome.moves)}" * bool(outcome.moves)
        print(f"{fault_text(fault)} repaired; restored {restored}{moves}")
        if outcome.flows:
            from reknit.cli.tables import print_impacts

            print_impacts((), [outcome])
