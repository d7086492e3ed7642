"""`reknit fail` and `reknit repair`."""

from typing import TYPE_CHECKING, Annotated

import typer

from reknit.cli import options
from reknit.cli.output import note, to_json, warn

if TYPE_CHECKING:
    from reknit.v1.scenario_pb2 import Fault

fail = typer.Typer(help="Inject a fault, and show its incident.", no_args_is_help=True)
repair = typer.Typer(help="Repair something, however it broke.", no_args_is_help=True)

Duration = Annotated[
    float | None, typer.Option("--duration", metavar="SECONDS", help="Repair it after this long.")
]
NoWait = Annotated[bool, typer.Option("--no-wait", help="Do not wait for the measurements.")]
RouterArgument = Annotated[str, typer.Argument(metavar="NETWORK/ROUTER")]


@fail.command("node")
def fail_node(
    node: str,
    duration: Duration = None,
    no_wait: NoWait = False,
    agent: options.Agent = None,
    as_json: options.Json = False,
) -> None:
    """Take a node down, with its links and the routers on it."""
    _inject(_fault(node=node, duration_s=duration), no_wait, agent, as_json)


@fail.command("link")
def fail_link(
    a: str,
    b: str,
    duration: Duration = None,
    no_wait: NoWait = False,
    agent: options.Agent = None,
    as_json: options.Json = False,
) -> None:
    """Cut the link between nodes A and B."""
    _inject(_fault(link=(a, b), duration_s=duration), no_wait, agent, as_json)


@fail.command("router")
def fail_router(
    router: RouterArgument,
    duration: Duration = None,
    no_wait: NoWait = False,
    agent: options.Agent = None,
    as_json: options.Json = False,
) -> None:
    """Kill a router or a standby."""
    _inject(_fault(router=router, duration_s=duration), no_wait, agent, as_json)


@repair.command("node")
def repair_node(node: str, agent: options.Agent = None) -> None:
    """Bring a node back."""
    _repair(_fault(node=node), agent)


@repair.command("link")
def repair_link(a: str, b: str, agent: options.Agent = None) -> None:
    """Bring the link between nodes A and B back."""
    _repair(_fault(link=(a, b)), agent)


@repair.command("router")
def repair_router(router: RouterArgument, agent: options.Agent = None) -> None:
    """Start a crashed router again."""
    _repair(_fault(router=router), agent)


def _fault(
    node: str | None = None,
    link: tuple[str, str] | None = None,
    router: str | None = None,
    duration_s: float | None = None,
) -> "Fault":
    from reknit.api.client import router_name
    from reknit.v1.scenario_pb2 import Fault, LinkEnds

    return Fault(
        node_down=node,
        link_down=LinkEnds(a=link[0], b=link[1]) if link else None,
        router_crash=None if router is None else router_name(router),
        duration_s=duration_s,
    )


def _inject(fault: "Fault", no_wait: bool, agent: str | None, as_json: bool) -> None:
    from reknit.cli.tables import print_incidents
    from reknit.wording import fault_text

    with options.connect(agent) as client:
        incident_id = client.inject(fault).incident_id
        if not incident_id:
            note(f"{fault_text(fault)} was down already")
            if as_json:
                print("null")
            return
        if no_wait:
            incident = client.incidents()[incident_id - 1]
        else:
            incident = client.await_incident(incident_id, timeout_s=None)
    warn(incident.warnings)
    if as_json:
        print(to_json(incident))
    else:
        print_incidents([incident])


def _repair(fault: "Fault", agent: str | None) -> None:
    from reknit.wording import counted, fault_text

    with options.connect(agent) as client:
        outcome = client.repair(fault)
    if outcome is None:
        note(f"nothing came back: {fault_text(fault)} is up, or a node that is down holds it down")
    else:
        restored = counted(len(outcome.restored), "virtual link")
        print(f"{fault_text(fault)} repaired; restored {restored}")
