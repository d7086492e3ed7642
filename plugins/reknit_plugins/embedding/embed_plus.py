"""Our own unprotected embedder: a beam search places routers, and routing picks among the best."""

import contextlib
from itertools import islice
from random import Random

from pydantic import Field

from reknit.model import Embedding, Network, Snapshot
from reknit.plugin import Options, Refused
from reknit_plugins.embedding import nsvim, shortest_path
from reknit_plugins.embedding.hosts import host_choices
from reknit_plugins.embedding.shortest_path import route_links

_MOST_MISFITS = 12


class PlusOptions(Options):
    beam: int = Field(512, ge=1, le=10_000, description="The placements kept after each router.")
    finalists: int = Field(3, ge=1, le=1000, description="How many of the best are routed.")


def embed(snapshot: Snapshot, network: Network, options: PlusOptions, random: Random) -> Embedding:
    from reknit_plugins.embedding.beam import placements  # NumPy is slow to import.

    ledger, finalists = snapshot.ledger(), []
    found = placements(ledger, network, host_choices(ledger, network), options.beam)
    for hosts in islice(found, options.finalists + _MOST_MISFITS):
        with contextlib.suppress(Refused):
            finalists.append(Embedding(network, hosts, route_links(ledger.fork(), network, hosts)))
            is_direct = all(len(path.links) == 1 for path in finalists[-1].paths())
            if is_direct or len(finalists) == options.finalists:
                break
    if not finalists:  # The estimates missed; this one routes as it places, and gives the reason.
        with contextlib.suppress(Refused):
            if network.is_bounded:  # This one looks ahead to the bounds.
                return shortest_path.embed(snapshot, network, options, random)
        return nsvim.embed(snapshot, network, options, random)
    return min(finalists, key=lambda embedding: embedding.cost(snapshot.substrate))


def prepare(snapshot: Snapshot, options: PlusOptions) -> None:
    from reknit_plugins.embedding.beam import arrays_of

    arrays_of(snapshot.substrate, frozenset(snapshot.ledger().down_links))
