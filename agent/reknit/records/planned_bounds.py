"""What the plan says of each outage, for a run without packets."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from reknit.inputs.specs import Expectation
from reknit.model import Network
from reknit.model.routing import usual_links
from reknit.records.bounds import Bound
from reknit.records.causes import Strike
from reknit.records.timeline import Down
from reknit.v1.result_pb2 import Blackout, Incident
from reknit.wording import duration_text


def planned_bounds(
    expect: Expectation,
    networks: Mapping[str, Network],
    downs: Iterable[Down],
    incidents: Iterable[Incident],
    strikes: Iterable[Strike],
) -> Iterator[Bound]:
    """Cover what stays down, the predicted outages, and the faults that a plan knows nothing of."""
    for down in downs:
        kind, name = down.part
        is_alone = not expect.covers(down.network)
        if kind == "severed" or is_alone == (kind in ("flow", "detour")):
            yield from [_of_down(down)] * (not is_alone or expect.covers(down.network, name))
    for incident in incidents:
        for link in (each for each in incident.links if each.predicted_outage_ms):
            ms, network = link.predicted_outage_ms, networks[link.network]
            whats = [f"link {link.network}/{link.name}"] * expect.covers(link.network) or [
                f"flow {link.network}/{flow.name}"
                for flow in network.flows.values()
                if expect.covers(link.network, flow.name)
                and link.name in usual_links(network, *map(network.router_of, (flow.a, flow.b)))
            ]
            text = f"is predicted to be dark for {duration_text(ms)} in incident {incident.id}"
            yield from (Bound(f"{what} {text}", ms, ms) for what in whats)
    for strike in strikes if expect.max_outage_ms is not None else ():
        for fault, hit in strike.unforeseeable.items():
            if any(map(expect.concerns, hit)):
                yield Bound(f"only packets can tell what {fault} costs", 0, math.inf)


def unseen_bounds(
    expect: Expectation, downs: Iterable[Down], blackouts: Sequence[Blackout]
) -> Iterator[Bound]:
    """Cover the flows that lost an end without showing it, as TCP and sparse flows can."""
    for down in downs:
        (kind, flow), ms = down.part, 1000 * (down.until_s - down.from_s)
        if kind != "severed" or not expect.covers(down.network, flow):
            continue
        own = (each for each in blackouts if (each.network, each.flow) == (down.network, flow))
        if not any(
            b.at_s < down.until_s and down.from_s < b.at_s + b.duration_ms / 1000 for b in own
        ):
            text = f"flow {down.network}/{flow} was cut off at {down.from_s:g} s"
            yield Bound(f"{text}, and its packets do not show for how long", 0, ms)


def _of_down(down: Down) -> Bound:
    (kind, name), ms = down.part, 1000 * round(down.until_s - down.from_s, 9)
    what, since = f"{kind.replace('severed', 'flow')} {down.network}/{name}", f"{down.from_s:g} s"
    if kind == "detour":
        text = f"only packets can tell how soon routing carries flow {down.network}/{name} round"
        return Bound(f"{text} the fault at {since}", 0, math.inf)
    if ms == math.inf:
        return Bound(f"by the plan, {what} never comes back after {since}", ms, ms, down.is_known)
    return Bound(f"by the plan, {what} is down for {duration_text(ms)} from {since}", ms, ms)
