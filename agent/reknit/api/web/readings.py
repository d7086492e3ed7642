"""Figures of a testbed that any thread may read, so that watching never holds up a recovery."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from prometheus_client.core import Metric

from reknit.api.web.catalogue import name_and_labels
from reknit.model import Embedding, LinkKey
from reknit.testbed.testbed import Testbed

Sample = tuple[str, float, dict[str, str]]


class LinkUse(NamedTuple):
    key: LinkKey
    is_up: bool
    capacity_bps: int
    """Less what a repair has yet to give back."""
    reserved_bps: int
    sent_bytes: tuple[float, float] | None
    """From each end, in the order of the key. None without packets."""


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
    lacking, down, free = ledger.shortfall.bps, ledger.down_links, dict(ledger.free_bps)
    for key, link in testbed.spec.substrate.links.items():
        capacity_bps = link.capacity_bps - lacking.get(key, 0)
        back = key[1], key[0]
        counts = (sent[key], sent[back]) if key in sent and back in sent else None
        yield LinkUse(key, key not in down, capacity_bps, capacity_bps - free[key], counts)


def reserved_share(embedding: Embedding) -> float:
    if wanted_bps := embedding.network.bandwidth_bps:
        return (wanted_bps - embedding.lacking_bps) / wanted_bps
    return float(embedding.whole)


def is_protected(testbed: Testbed, embedding: Embedding) -> bool:
    return embedding.guarantee is not None and not testbed.controller.protection.exposure(embedding)
