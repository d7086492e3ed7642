"""Draws faults from a failure process."""

from collections.abc import Callable
from random import Random

from reknit.inputs import Problems
from reknit.model import Substrate
from reknit.model.geography import great_circle_km
from reknit.v1.scenario_pb2 import (
    FailureProcess,
    Fault,
    Group,
    LinkEnds,
    Region,
    RouterName,
    Scenario,
)
from reknit.wording import counted, listed

KINDS = ("link", "node", "router", "region", "group")
_MOST_FAULTS = 100_000


def draw_failures(
    problems: Problems,
    field: str,
    wanted: FailureProcess,
    substrate: Substrate,
    so_far: Scenario,
    seed: str,
    trial: bool = False,
) -> list[Fault]:
    """Without a rate, all strike at once. What is down may be drawn again, and then stays down."""
    problems.known(f"{field}.kind", "kind", wanted.kind, KINDS)
    rate = problems.amount(wanted, field, "rate_per_s", None, least=1e-9)
    repair_s = problems.amount(wanted, field, "mean_repair_s", None, least=1e-9)
    now_s = problems.amount(wanted, field, "from_s", 0.0)
    last_arrival_s = max((network.arrive_s for network in so_far.networks), default=0)
    until_s = problems.amount(wanted, field, "until_s", None)
    count = problems.amount(wanted, field, "count", None, most=_MOST_FAULTS)
    if rate and count is None:
        if not (until_s := until_s or last_arrival_s):
            problems.add(field, "needs count or until_s, since no network arrives later")
        elif rate * (until_s - now_s) > _MOST_FAULTS:
            problems.add(field, f"would give over {_MOST_FAULTS} faults")
    if wanted.one_per_network:
        if wanted.kind != "router":
            problems.add(f"{field}.one_per_network", "is for the kind `router`")
        elif count is not None and count > len(so_far.networks) and not trial:
            lack = f"there are only {counted(len(so_far.networks), 'network')}"
            problems.add(f"{field}.count", f"is {count:g}, and {lack}")
        count = min(
            len(so_far.networks), count if count is not None else _MOST_FAULTS if rate else 1
        )
    problems.raise_any()
    pick = _picker(problems, field, wanted, substrate, so_far)
    problems.raise_any()
    clock, places, faults = Random(f"{seed}/clock"), Random(f"{seed}/places"), list[Fault]()
    while len(faults) < (count if count is not None else 2 * _MOST_FAULTS if rate else 1):
        now_s += clock.expovariate(rate) if rate else 0
        if until_s is not None and now_s > until_s:
            break
        faults.append(fault := pick(places))
        fault.at_s = round(now_s, 6)
        if repair_s:
            fault.duration_s = max(1e-6, round(clock.expovariate(1 / repair_s), 6))
    return faults


def _picker(
    problems: Problems, field: str, wanted: FailureProcess, substrate: Substrate, so_far: Scenario
) -> Callable[[Random], Fault]:
    links = [LinkEnds(a=a, b=b) for a, b in substrate.links]
    if wanted.kind == "region":
        return _regions(problems, field, wanted, substrate)
    if wanted.kind == "group":
        return _groups(problems, field, wanted, substrate)
    faults = [Fault(link_down=ends) for ends in links]
    if wanted.kind == "node":
        faults = [Fault(node_down=node) for node in substrate.nodes]
    elif wanted.kind == "router":
        routers = (
            RouterName(network=n.name, router=r.name) for n in so_far.networks for r in n.routers
        )
        faults = [Fault(router_crash=router) for router in routers]
    if not faults:
        problems.add(field, f"there is no {wanted.kind} to fail")

    def pick(random: Random) -> Fault:
        fault = random.choice(faults)
        if wanted.one_per_network:
            network = fault.router_crash.network
            faults[:] = [each for each in faults if each.router_crash.network != network]
        return Fault.FromString(fault.SerializeToString())

    return pick


def _regions(
    problems: Problems, field: str, wanted: FailureProcess, substrate: Substrate
) -> Callable[[Random], Fault]:
    """Centre each on a node."""
    nodes = list(substrate.nodes.values())
    if unplaced := [node.name for node in nodes if node.lat is None]:
        problems.add(
            field, f"needs lat and lon for every node, and these have none: {listed(unplaced)}"
        )
    if wanted.HasField("radius_km") == wanted.HasField("share"):
        problems.add(field, "needs either radius_km or share")
    radius_km = problems.amount(wanted, field, "radius_km", None)
    share = problems.amount(wanted, field, "share", 0, most=1)
    probability = problems.amount(wanted, field, "probability", None, most=1)

    def pick(random: Random) -> Fault:
        centre = random.choice(nodes)
        distances = sorted(great_circle_km(centre, node) or 0.0 for node in nodes)
        km = (
            distances[max(1, round(share * len(nodes))) - 1] + 0.001
            if radius_km is None
            else radius_km
        )
        return Fault(
            region_down=Region(
                lat=centre.lat, lon=centre.lon, radius_km=km, probability=probability
            )
        )

    return pick


def _groups(
    problems: Problems, field: str, wanted: FailureProcess, substrate: Substrate
) -> Callable[[Random], Fault]:
    """Take one of the given groups, or else some links that leave one node, as in one duct."""
    size = int(problems.amount(wanted, field, "group_size", 2, least=1))
    nodes = [node for node, hops in substrate.hops.items() if len(hops) >= size]
    if not (wanted.groups or nodes):
        problems.add(f"{field}.group_size", f"no node has {size} links")

    def pick(random: Random) -> Fault:
        if wanted.groups:
            return Fault(group_down=random.choice(wanted.groups))
        hops = random.sample(substrate.hops[random.choice(nodes)], size)
        return Fault(
            group_down=Group(links=[LinkEnds(a=hop.link[0], b=hop.link[1]) for hop in hops])
        )

    return pick
