"""What a recovery strategy proposes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from reknit.model.failure import RouterKey, VirtualLinkKey
from reknit.model.route import Route


@dataclass(frozen=True)
class Plan:
    """New places for routers and links that are down, or more for a link that has only part."""

    hosts: Mapping[RouterKey, str] = field(default_factory=dict)
    """A router placed on the host of one of its network's standbys takes that standby over."""
    routes: Mapping[VirtualLinkKey, Route] = field(default_factory=dict)
    standbys: Mapping[RouterKey, str] = field(default_factory=dict)
    """New standbys, and their hosts."""
    optimal: bool | None = None
    """Whether an exact model proved the plan optimal. Heuristics leave it None."""
    gap: float | None = None
    objective: float | None = None
    """What the strategy minimises, where that is not the cost of the paths."""
    planned_by: str = ""
    """The strategy whose answer this is, if an exact model fell back on it."""
    figures: Mapping[str, float] = field(default_factory=dict)
    """The strategy's own. A result has the mean of each, as STRATEGY.KEY."""

    def __bool__(self) -> bool:
        return bool(self.hosts or self.routes or self.standbys)

    def networks(self) -> list[str]:
        """Name the networks that the plan changes, in the order it first mentions them."""
        return list(dict.fromkeys(name for name, _ in (*self.hosts, *self.routes, *self.standbys)))
