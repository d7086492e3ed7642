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
from reknit.v1.scenario_pb2 import Fault, LinkEnds, LinkImpairment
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
}
_TYPED_AS = {
    "duration_s": "--duration",
    "period_s": "--period",
    **_IMPAIRMENTS,
    **{name: f"--{name}" for name in ("repeat", "silent", "probability")},
    **{name: name.upper() for name in ("a", "b", "lat", "lon", "radius_km", "network", "router")},
    "node_down": "NODE",
}

_router = click.argument("router", metavar="NETWORK/ROUTER")
_silent = click.option("--silent", is_flag=True, help="Drop all packets, and keep the carrier.")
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
    "--one-way",
    is_flag=True,
    help="Impair it only from A to B. Alone, it loses all in that direction.",
)
@_manner
@_silent
def fail_link(a: str, b: str, one_way: bool, silent: bool, **manner: Any) -> None:
    """Cut the link between nodes A and B, or impair it."""
    fault = Fault(link_down=LinkEnds(a=a, b=b), silent=silent)
    typed = {field: manner.pop(flag[2:]) for field, flag in _IMPAIRMENTS.items()}
    harms = {field: value for field, value in typed.items() if value is not None}
    if harms and silent:
        flags = " or ".join(map(_IMPAIRMENTS.__getitem__, harms))
        raise InvalidInput(f"--silent loses everything, so it goes with no {flags}")
    if harms or one_way:
        fault.silent, harms = False, harms or {"loss_percent": 100}
        fault.link_impair.CopyFrom(LinkImpairment(a=a, b=b, one_way=one_way, **harms))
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
@options.agent
def repair_link(a: str, b: str, agent: str | None) -> None:
    """Bring the link between nodes A and B back."""
    _repair(Fault(link_down=LinkEnds(a=a, b=b)), agent)


@repair.command("router")
@_router
@options.agent
def repair_router(router: str, agent: str | None) -> None:
    """Start a crashed router again, or let a frozen one go on."""
    _repair(Fault(router_crash=router_name(router)), agent)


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
