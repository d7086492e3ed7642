"""Figures of a testbed that any thread may read, so that watching never holds up a recovery."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from prometheus_client.core import Metric

from reknit.api.web.catalogue import name_and_labels
from reknit.model import Embedding, Link
from reknit.testbed.testbed import Testbed

Sample = tuple[str, float, dict[str, str]]


class LinkUse(NamedTuple):
    link: Link
    is_up: bool
    capacity_bps: int
    """Less what a repair has yet to give back."""
    reserved_bps: int
    sent_bytes: tuple[float, float] | None
    """From each end, in the order of its key. None without packets."""


def families(helps: Mapping[str, str], samples: Iterable[Sample]) -> Iterable[Metric]:
    """Sort samples into metrics. A name that ends in _total is a counter's."""
    metrics = {}
    for entry, help_ in helps.items():
        name, _ = name_and_labels(entry)
        kind = "counter" if name.endswith("_total") else "gauge"
        metrics[name] = Metric(f"reknit_{name.removesuffix('_total')}", help_, kind)
    for name, value, labels in samples:
        metrics[name].add_sample(f"reknit_{name}", labels, value)
    return metrics.values()


def link_uses(testbed: Testbed) -> Iterator[LinkUse]:
    sent = testbed.instruments.status.sent_bytes() if testbed.instruments else {}
    ledger = testbed.state.ledger
    lacking, free = ledger.shortfall.bps, dict(ledger.free_bps)
    for key, link in ledger.substrate.real_links.items():
        capacity_bps, far = link.capacity_bps - lacking.get(key, 0), ledger.substrate.links[key].b
        ways = [(link.a, far), (far, link.a)][:: 1 if link.a < link.b else -1]
        counts = (sent[ways[0]], sent[ways[1]]) if all(way in sent for way in ways) else None
        yield LinkUse(link, ledger.is_up(key), capacity_bps, capacity_bps - free[key], counts)


def reserved_share(embedding: Embedding) -> float:
    if wanted_bps := embedding.network.bandwidth_bps:
        return (wanted_bps - embedding.lacking_bps) / wanted_bps
    return float(embedding.whole)


def is_protected(testbed: Testbed, embedding: Embedding) -> bool:
    return embedding.guarantee is not None and not testbed.controller.protection.exposure(embedding)
