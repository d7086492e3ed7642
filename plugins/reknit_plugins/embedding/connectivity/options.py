"""What all CoViNE embedders take, refuse and return."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from typing import Annotated

from pydantic import Field

from reknit.model import (
    Embedding,
    Guarantee,
    Ledger,
    Network,
    Route,
    VirtualLink,
    first_links,
    links_at,
)
from reknit.plugin import Options, Refused
from reknit_plugins.embedding.hosts import Choices, require_paths

_Weight = Annotated[float, Field(gt=0, le=1e6)]


class CovineOptions(Options):
    k: int = Field(1, ge=1, le=32, description="How many substrate links may fail together.")
    class_weights: tuple[_Weight, _Weight, _Weight] = Field(
        (6, 3, 1), description="Three numbers: how high, medium and low priority share a full link."
    )


def require_possible(ledger: Ledger, network: Network, choices: Choices, k: int) -> None:
    first = next(iter(network.routers))
    reached = first_links(links_at(network.routers, network.links.values()), first)
    for router in network.routers:
        if router != first and router not in reached:
            raise Refused(f"the network is not connected: no links join {first} and {router}")
    narrowest_bps = min((link.bandwidth_bps for link in network.links.values()), default=0)
    require_paths(ledger, network.links.values(), choices, k + 1, narrowest_bps)
    require_paths(ledger, network.links.values(), choices, 1)


def parallels(link: VirtualLink, taken: Iterable[str]) -> Iterator[VirtualLink]:
    """Yield links to add beside a requested one."""
    taken = set(taken)
    names = (f"{link.name}+{number}" for number in count(1))
    return (replace(link, name=name, path=()) for name in names if name not in taken)


def connected_embedding(
    network: Network,
    hosts: Mapping[str, str],
    links: Iterable[VirtualLink],
    routes: Mapping[str, Route],
    options: CovineOptions,
) -> Embedding:
    return Embedding(
        network,
        hosts,
        routes,
        added=tuple(link for link in links if link.name not in network.links),
        guarantee=Guarantee("connectivity", options.k),
        class_weights=options.class_weights,
    )
