"""What is free on the substrate, in integers."""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass, field
from typing import TypeVar

from reknit.model.embedding import Embedding
from reknit.model.route import Path, Route
from reknit.model.substrate import LinkKey, Substrate

Key = TypeVar("Key")
Value = TypeVar("Value")


class _Overlay(dict[Key, Value]):
    """Takes each entry from the mapping beneath when it is first read."""

    def __init__(self, beneath: Mapping[Key, Value]) -> None:
        self._beneath = beneath

    def __missing__(self, key: Key) -> Value:
        value = self[key] = self._beneath[key]
        return value


@dataclass(frozen=True)
class Shortfall:
    """What nodes and links that are repaired in part still lack."""

    millicpu: Mapping[str, int] = field(default_factory=dict)
    bps: Mapping[LinkKey, int] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.millicpu or self.bps)


class Ledger:
    """Free bandwidth, CPU and spectrum, and which elements are down.

    Read the tables by key only. Booking never refuses: ask `fits` first.
    """

    def __init__(self, substrate: Substrate) -> None:
        self.substrate, self.hops = substrate, substrate.hops
        self.free_bps = {key: link.capacity_bps for key, link in substrate.links.items()}
        self.free_millicpu = {name: node.millicpu for name, node in substrate.nodes.items()}
        self.used_slots = dict.fromkeys(substrate.links, 0)
        """A bit for each slot in use."""
        self._pooled: dict[LinkKey, tuple[tuple[str, int], ...]] = dict.fromkeys(
            substrate.links, ()
        )
        self.down_nodes: Set[str] = frozenset()
        self.down_links: Set[LinkKey] = frozenset()
        """Includes every link of a node that is down."""
        self.shortfall = Shortfall()
        """It is taken off what is free."""

    def fork(self) -> "Ledger":
        """Make a scratch ledger in constant time. This one must not change while it is in use."""
        scratch = object.__new__(Ledger)
        scratch.__dict__.update(self.__dict__)
        scratch.free_bps = _Overlay(self.free_bps)
        scratch.free_millicpu = _Overlay(self.free_millicpu)
        scratch.used_slots = _Overlay(self.used_slots)
        scratch._pooled = _Overlay(self._pooled)
        return scratch

    def fall_short(self, changes: Shortfall) -> None:
        """Set what some elements lack. 0 makes one whole."""

        def update(
            free: dict[Key, int], old: Mapping[Key, int], new: Mapping[Key, int]
        ) -> dict[Key, int]:
            for key, lack in new.items():
                free[key] += old.get(key, 0) - lack
            return {key: lack for key, lack in {**old, **new}.items() if lack}

        self.shortfall = Shortfall(
            update(self.free_millicpu, self.shortfall.millicpu, changes.millicpu),
            update(self.free_bps, self.shortfall.bps, changes.bps),
        )

    def can_host(self, node: str, millicpu: int) -> bool:
        return node not in self.down_nodes and self.free_millicpu[node] >= millicpu

    def is_up(self, key: LinkKey) -> bool:
        """Say whether all of a real link is up."""
        if self.substrate.junctions:
            return self.down_links.isdisjoint(self.substrate.halves(key))
        return key not in self.down_links

    def free_bps_at(self, node: str) -> int:
        """Sum what is free on a node's live links."""
        return sum(self.free_bps[hop.link] for hop in self.hops[node] if self.is_up(hop.link))

    def pool_bps(self, key: LinkKey, pool: str) -> int:
        """Give what a pool of shared backups holds on a link."""
        return max((bps for name, bps in self._pooled[key] if name == pool), default=0)

    def free_starts(self, links: Collection[LinkKey], slots: int, step: int) -> int:
        """Give a bit for each multiple of `step` from which `slots` are free on all the links."""
        size, used = min(self.substrate.links[key].slots for key in links), 0
        if slots > size:
            return 0
        for key in links:
            used |= self.used_slots[key]
        free = starts = ~used & ((1 << size) - 1)
        for shift in range(1, slots):
            starts &= free >> shift
        return starts & ((1 << step * (size // step + 1)) - 1) // ((1 << step) - 1)

    def obstacle(self, path: Path) -> str | None:
        """Say why a path cannot be booked, or None if it can."""
        mask = path.spectrum.mask if path.spectrum else 0
        for key in path.links:
            if key not in self.substrate.links:
                problem = "does not exist"
            elif key in self.down_links:
                problem = "is down"
            elif self._extra_bps(key, path) > self.free_bps[key]:
                problem = f"has {self.free_bps[key] / 1e6:g} of {path.bps / 1e6:g} Mbit/s free"
            elif mask and key in self.shortfall.bps:
                problem = "is repaired only in part"
            elif mask & self.used_slots[key] or mask >> self.substrate.links[key].slots:
                problem = "does not have those slots free"
            else:
                continue
            return f"link {self.substrate.text(key)} {problem}"
        return None

    def fits(self, path: Path) -> bool:
        return self.obstacle(path) is None

    def book_path(self, path: Path) -> None:
        for key in path.links:
            self.free_bps[key] -= self._extra_bps(key, path)
            if path.pool is not None:
                self._pooled[key] += ((path.pool, path.bps),)
            if path.spectrum:
                self.used_slots[key] |= path.spectrum.mask

    def release_path(self, path: Path) -> None:
        for key in path.links:
            if path.pool is not None:
                members = list(self._pooled[key])
                members.remove((path.pool, path.bps))
                self._pooled[key] = tuple(members)
            self.free_bps[key] += self._extra_bps(key, path)
            if path.spectrum:
                self.used_slots[key] &= ~path.spectrum.mask

    def book_route(self, route: Route) -> None:
        for path in route.paths:
            self.book_path(path)

    def release_route(self, route: Route) -> None:
        for path in route.paths:
            self.release_path(path)

    def book(self, embedding: Embedding) -> None:
        for router, host in embedding.hosts.items():
            self.free_millicpu[host] -= embedding.network.routers[router].millicpu
        for path in embedding.paths():
            self.book_path(path)

    def _extra_bps(self, key: LinkKey, path: Path) -> int:
        if path.pool is None:
            return 0 if path.spectrum else path.bps
        return max(0, path.bps - self.pool_bps(key, path.pool))
