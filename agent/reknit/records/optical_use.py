"""The figures of section 5.5.3 of Shahriar's thesis."""

import statistics
from collections.abc import Sequence

from reknit.model import Embedding, Ledger, LinkKey, Substrate
from reknit.v1 import result_pb2


def optical_use(embedding: Embedding, substrate: Substrate) -> result_pb2.OpticalUse:
    routes, links = embedding.routes, embedding.links
    overheads = [
        r.bps / links[name].bandwidth_bps for name, r in routes.items() if links[name].bandwidth_bps
    ]
    return result_pb2.OpticalUse(
        slot_usage=sum(
            p.spectrum.slots * substrate.hop_count(p.nodes) for p in embedding.paths() if p.spectrum
        ),
        protection_overhead=statistics.fmean(overheads) if overheads else None,
        splits=max((len(route.paths) for route in routes.values()), default=0),
        disjoint_paths=max(
            (_most_disjoint({frozenset(p.links) for p in r.paths}) for r in routes.values()),
            default=0,
        ),
    )


def _most_disjoint(paths: set[frozenset[LinkKey]]) -> int:
    most, rest = 0, set(paths)
    while len(rest) > most:
        first = rest.pop()
        most = max(most, 1 + _most_disjoint({path for path in rest if path.isdisjoint(first)}))
    return most


def utilisation(ledger: Ledger) -> float:
    """Give the share of a link's slots that is in use, averaged over the links that have any."""
    links = ledger.substrate.real_links.items()
    shares = [ledger.used_slots[key].bit_count() / link.slots for key, link in links if link.slots]
    return statistics.fmean(shares) if shares else 0.0


def optical_summary(
    requests: Sequence[result_pb2.Embedding], utilisation: float
) -> result_pb2.OpticalSummary:
    uses = [each.optical for each in requests if each.accepted]
    overheads = [use.protection_overhead for use in uses if use.HasField("protection_overhead")]
    return result_pb2.OpticalSummary(
        requests=len(requests),
        blocking_ratio=1 - len(uses) / len(requests),
        slot_usage=statistics.fmean(use.slot_usage for use in uses) if uses else None,
        protection_overhead=statistics.fmean(overheads) if overheads else None,
        splits=statistics.fmean(use.splits for use in uses) if uses else None,
        utilisation=utilisation,
        disjoint_paths=statistics.fmean(use.disjoint_paths for use in uses) if uses else None,
    )
