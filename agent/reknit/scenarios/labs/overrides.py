"""Joins what a lab says of its routers, endpoints and links with what the scenario says."""

from collections import Counter
from typing import Any

from reknit.errors import InvalidInput, unknown
from reknit.inputs.own_routing import FRR_FIELDS
from reknit.v1.scenario_pb2 import Network, Router, VirtualLink

_REPLACED = ("command", "addresses", "router_addresses", "a_addresses", "b_addresses")
"""The other lists add up."""


def add_lab(network: Network, lab: Network, field: str) -> None:
    """The scenario's entries keep their positions, by which errors find their lines."""
    _check_names(network, lab, field)
    links = _default_names(lab)
    pairs = [(each, _take_link(each, links)) for each in network.links]
    for position, (given, own) in enumerate(pairs):
        if own is None and not (given.a or given.b):
            problem = unknown("link", given.name, _default_names(lab))
            raise InvalidInput(f"{field}.links[{position}].name: {problem}")
    for given, own in pairs:
        if own:
            _override(own, given)
    network.links.extend(links.values())
    for kind in ("routers", "endpoints"):
        members = {each.name: each for each in getattr(lab, kind)}
        for given in getattr(network, kind):
            if member := members.pop(given.name, None):
                _override(member, given)
        getattr(network, kind).extend(members.values())


def _check_names(network: Network, lab: Network, field: str) -> None:
    """A router that the lab lacks and no link leads to is a slip."""
    routers, endpoints = ({each.name for each in kind} for kind in (lab.routers, lab.endpoints))
    linked = {name for link in network.links for name in (link.a, link.b)}
    problems = [
        f"{field}.routers[{at}].name: {unknown('node', each.name, routers | endpoints)}"
        for at, each in enumerate(network.routers)
        if each.name not in routers and each.name not in linked
    ]
    problems += [
        f"{field}.endpoints[{at}].name: {unknown('endpoint', each.name, endpoints)}"
        for at, each in enumerate(network.endpoints)
        if each.name not in endpoints and not each.router
    ]
    problems += [
        f"{field}.links[{at}]: {name} is an endpoint; name it in `routers` to make this a link"
        for at, each in enumerate(network.links)
        for name in (each.a, each.b)
        if name in endpoints
    ]
    if problems:
        raise InvalidInput("\n".join(problems))


def _default_names(lab: Network) -> dict[str, VirtualLink]:
    links, counts = dict[str, VirtualLink](), Counter[str]()
    for link in lab.links:
        counts[name := f"{link.a}-{link.b}"] += 1
        links[name if counts[name] == 1 else f"{name}.{counts[name]}"] = link
    return links


def _take_link(given: VirtualLink, links: dict[str, VirtualLink]) -> VirtualLink | None:
    """Find it by its name, or else by its ends, either way round."""
    for name in [given.name] if given.name in links else links if given.a and given.b else ():
        for link in (links[name], _reversed(links[name])):
            ends = ("a", "b", "a_interface", "b_interface")
            if all(getattr(given, end) in ("", getattr(link, end)) for end in ends):
                del links[name]
                link.name = name
                return link
    return None


def _reversed(link: VirtualLink) -> VirtualLink:
    return VirtualLink(
        a=link.b,
        b=link.a,
        a_interface=link.b_interface,
        b_interface=link.a_interface,
        a_addresses=link.b_addresses,
        b_addresses=link.a_addresses,
    )


def _override(own: Any, given: Any) -> None:
    """Leave both in `given`."""
    cleared = [each.name for each, _ in given.ListFields() if each.name in _REPLACED]
    if isinstance(given, Router):
        if given.frr_config or given.frr_text:
            own.routing = "frr"
            cleared += "frr_config", "frr_text", "frr_may_reject"
        elif given.routing not in ("", "frr"):
            cleared += FRR_FIELDS
    for name in cleared:
        own.ClearField(name)
    own.MergeFrom(given)
    given.CopyFrom(own)
