"""Plans for every single failure while the testbed is idle, in a process of its own.

The controller only hands over its state and looks plans up. All waiting is on another thread, and
the process runs only when a processor has nothing else to do.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from reknit.errors import ReknitError
from reknit.inputs.specs import TestbedSpec
from reknit.kernel.supervision import Supervisor
from reknit.model import Elements, Embedding, Outline, Plan, Route, State
from reknit.planning.planner import Planner, PluginFailed
from reknit.plugin import Refused
from reknit.records.recorder import Recorder
from reknit.wording import counted

if TYPE_CHECKING:  # It loads only on Linux.
    from reknit.emulation.installer import LiveInstaller

ChainPlans = list[tuple[str, Plan]]
"""What each strategy of the chain planned, in turn."""

Shortcut = Callable[[], None]

_QUIET_S = 0.05


class Precomputed(NamedTuple):
    plans: ChainPlans
    shortcut: Shortcut | None


@dataclass
class _PlanTable:
    """One state, and the plans that hold for exactly that state."""

    version: int
    occasion: int
    outline: Outline
    is_unprotected: bool
    plans: dict[Elements, Precomputed] = field(default_factory=dict)
    waiting: list[Elements] | None = None
    """The failures still to be planned for. None until they have been listed."""
    total: int = 0


class Precomputer:
    def __init__(
        self,
        spec: TestbedSpec,
        records: Recorder,
        supervisor: Supervisor,
        dataplane: "LiveInstaller | None",
    ) -> None:
        self._spec, self._records, self._dataplane = spec, records, dataplane
        self._planner = Planner("idle", supervisor)
        self._planner.clock = records.scenario_s
        self._changed = threading.Condition()
        self._table: _PlanTable | None = None
        self._urgent: Elements | None = None
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="precompute", daemon=True)
        self._thread.start()

    def look_at(self, state: State, occasion: int) -> None:
        """Start on a state, unless that is the one in hand. `occasion` seeds the next recovery."""
        if self._table is None or self._table.version != state.version:
            is_unprotected = all(map(_is_unprotected, state.embeddings.values()))
            with self._changed:
                self._table = _PlanTable(state.version, occasion, state.outline(), is_unprotected)
                self._changed.notify_all()

    def take(self, state: State, failed: Elements) -> Precomputed | None:
        """Give the plans for this failure in this state, if there are any, and stop planning."""
        table, self._table = self._table, None  # No lock: a recovery must not wait.
        if table is None or table.version != state.version:
            return None
        return table.plans.get(failed.causes())

    def progress(self) -> tuple[int, int]:
        """Count the failures that have a plan, and those that need one."""
        table = self._table
        return (len(table.plans), table.total) if table else (0, 0)

    def wait(self, still_wanted: Callable[[], bool], only: Elements | None = None) -> None:
        """Wait until every failure has been planned for, or just one, which then goes first."""

        def is_done() -> bool:
            waiting = self._table.waiting if self._table else None
            return waiting is not None and (only not in waiting if only else not waiting)

        with self._changed:
            self._urgent = only
            while not (is_done() or self._closed) and still_wanted():
                self._changed.wait(0.1)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._planner.interrupt()
        self._thread.join()
        self._planner.close()

    def _run(self) -> None:
        while table := self._next_table():
            try:
                self._plan_for(table)
            except (PluginFailed, Refused, ReknitError) as error:
                if not self._closed:
                    self._records.warn(f"planning ahead stopped, until the next change: {error}")
                with self._changed:
                    table.waiting = []
                    self._changed.notify_all()

    def _next_table(self) -> _PlanTable | None:
        """Wait for a state that is new, and that lasts a moment: changes come in bursts."""
        with self._changed:
            while not self._closed:
                table = self._table
                if table is None or table.waiting is not None:
                    self._changed.wait()
                elif not self._changed.wait(_QUIET_S) and table is self._table:
                    return table
        return None

    def _plan_for(self, table: _PlanTable) -> None:
        spec = self._spec
        deadline_s = sum(choice.deadline_s(spec.plugin_deadline_s) for choice in spec.chain)
        self._planner.turn_to(spec.substrate, spec.chain, table.outline)
        waiting: list[Elements] = self._planner.request(("failures",))
        with self._changed:
            table.waiting, table.total = waiting, len(waiting)
            self._changed.notify_all()
        seeds = [spec.seed_for("recover", f"{table.occasion}/{c.name}") for c in spec.chain]
        while waiting and table is self._table:
            failure = self._urgent if self._urgent and self._urgent in waiting else waiting[0]
            plans = self._planner.request(("rehearse", failure, seeds), deadline_s)
            shortcut = self._shortcut(plans) if plans and table.is_unprotected else None
            with self._changed:
                if plans is not None:
                    table.plans[failure] = Precomputed(plans, shortcut)
                waiting.remove(failure)
                self._changed.notify_all()
        if table is self._table and table.total:
            text = f"planned ahead for {counted(len(table.plans), 'failure')}"
            self._records.events.publish(text, plans_ready=len(table.plans))

    def _shortcut(self, plans: ChainPlans) -> Shortcut | None:
        """Encode the switch ahead, for all links or none: those left out would wait for it."""
        routes = {key: route for _, plan in plans for key, route in plan.routes.items()}
        if self._spec.controller_node or any(plan.hosts for _, plan in plans):
            return None
        if not (self._dataplane and routes and all(map(_is_one_path, routes.values()))):
            return None
        return self._dataplane.shortcut({key: route.paths[0] for key, route in routes.items()})


def _is_one_path(route: Route) -> bool:
    return len(route.paths) == 1 and not (route.backups or route.is_optical)


def _is_unprotected(embedding: Embedding) -> bool:
    """Say whether a network has no protection, which would have to act before a shortcut."""
    return not embedding.reroutes and all(map(_is_one_path, embedding.routes.values()))
