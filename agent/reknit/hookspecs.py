"""Every hook. A plugin is a module in the `reknit` entry-point group that implements some."""

from collections.abc import Iterable

import pluggy

from reknit.plugin import (
    Embedder,
    Recoverer,
    RepairScheduler,
    StandbySelector,
    TopologyFormat,
    TopologySource,
)
from reknit.v1 import result_pb2

hookspec = pluggy.HookspecMarker("reknit")

# At start-up. These fire once in the agent and once in each planning process; None offers nothing.


@hookspec
def reknit_topology_sources() -> Iterable[TopologySource] | None:
    """Offer readers for a scenario's `substrate.source`."""


@hookspec
def reknit_topology_formats() -> Iterable[TopologyFormat] | None:
    """Offer parsers for the files that `substrate.source` may name."""


@hookspec
def reknit_embedders() -> Iterable[Embedder] | None:
    """Offer strategies for a network's `embedder`."""


@hookspec
def reknit_standby_selectors() -> Iterable[StandbySelector] | None:
    """Offer strategies for the `recovery` chain that use standbys, and place them."""


@hookspec
def reknit_recoverers() -> Iterable[Recoverer] | None:
    """Offer strategies for the `recovery` chain."""


@hookspec
def reknit_repair_schedulers() -> Iterable[RepairScheduler] | None:
    """Offer strategies that decide what is repaired first."""


# While the agent runs.


@hookspec
def reknit_observe(event: result_pb2.Event) -> None:
    """Receive each event, in order, on a thread of the agent that no recovery waits for.

    A campaign on `sim` has no agent. Its command hands over each run's events as the run ends.
    """
