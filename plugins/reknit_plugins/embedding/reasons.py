"""Why a request cannot be met, in the words that a person needs."""

from collections.abc import Iterable, Mapping
from itertools import product

from reknit.graph import Priced, disjoint_paths, successive_paths
from reknit.model import Ledger, Route, VirtualLink, to_mbps
from reknit.plugin import Refused

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_MOST_PAIRS = 25


def in_words(number: int) -> str:
    return _NUMBERS[number] if number < len(_NUMBERS) else str(number)


def count_paths(ledger: Ledger, source: str, target: str, bps: int, most: int) -> int:
    """Count the paths with `bps` free that share no link."""
    if len(successive_paths(ledger, source, target, bps, most)) == most:
        return most
    room = Priced(ledger, lambda _, hop: 1.0 if ledger.free_bps[hop.link] >= bps else None)
    return len(disjoint_paths(room.hops, source, target, most))


def lack_of_paths(ledger: Ledger, source: str, target: str, count: int, bps: int) -> str | None:
    """Say that two nodes lack `count` disjoint paths with `bps` free. None if they have them."""
    if count_paths(ledger, source, target, bps, count) == count:
        return None
    if count == 1:
        return f"no path from {source} to {target} has {to_mbps(bps):g} Mbit/s free"
    lack = f"no {in_words(count)} disjoint paths between {source} and {target}"
    if count_paths(ledger, source, target, 0, count) < count:
        return f"there are {lack}"
    return f"{lack} have {to_mbps(bps):g} Mbit/s free"


def require_paths(
    ledger: Ledger,
    links: Iterable[VirtualLink],
    choices: Mapping[str, list[str]],
    count: int,
    bps: int | None = None,
) -> None:
    """Refuse if the routers of a link, on any of their few hosts, lack `count` disjoint paths.

    Each must have `bps` free, or by default the link's bandwidth.
    """
    for link in links:
        if len(choices[link.a]) * len(choices[link.b]) <= _MOST_PAIRS:
            pairs = [(a, b) for a, b in product(choices[link.a], choices[link.b]) if a != b]
            width, lacks = link.bandwidth_bps if bps is None else bps, []
            for ends in pairs:
                if not (lack := lack_of_paths(ledger, *ends, count, width)):
                    break
                lacks.append(lack)
            else:
                others = ", and its routers' other hosts are no better" * (len(pairs) > 1)
                raise Refused(f"{lacks[0]} for {link.name}{others}")


def no_room_apart(
    ledger: Ledger, links: Iterable[VirtualLink], hosts: Mapping[str, str], count: int
) -> str:
    """Explain a heuristic's failure to keep links apart on the hosts that it tried last."""
    for link in links:
        if lack := lack_of_paths(ledger, hosts[link.a], hosts[link.b], count, 0):
            return f"{lack}, the best hosts that were found for {link.name}"
    return "no disjoint paths with room were found for the links that must not fail together"


def given_route(ledger: Ledger, link: VirtualLink) -> Route:
    """Make the route of a link's given `path`, or refuse if that does not fit."""
    route = Route.along(link.path, link.bandwidth_bps)
    if obstacle := ledger.obstacle(route.paths[0]):
        raise Refused(f"the path of {link.name} does not fit: {obstacle}")
    return route
