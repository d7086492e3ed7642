"""The wait for a user's own routing to settle.

The forwarding tables decide, whatever the protocol. But they are calm too while OSPF waits to
elect a router, or iBGP for its IGP. So whenever they are calm, FRR is asked what is still to come.
"""

import contextlib
import time
from collections.abc import Callable
from concurrent.futures import CancelledError

from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.process import Placed
from reknit.dataplane.routers.wiring import STOPGAP_METRIC
from reknit.emulation.startup import Startup
from reknit.errors import ReknitError
from reknit.kernel import route_tables
from reknit.kernel.route_tables import KernelRoute, Prefix
from reknit.routing.frr import frr_config, frr_sessions
from reknit.routing.settle.missing import Account, Lack, Missing

_STEP_S, _ASKING_S, _CALM_S, _CALM_WITHOUT_DAEMONS_S = 0.1, 0.5, 1.2, 0.3
_MOST_NAMED = 8


class Settling:
    """It runs on its caller's thread, and ends early once `is_over`."""

    def __init__(
        self,
        overlay: Overlay,
        startup: Startup,
        is_over: Callable[[], bool],
        warn: Callable[[str], None],
    ) -> None:
        self._overlay, self._startup, self._is_over, self._warn = overlay, startup, is_over, warn
        routers = overlay.network.routers
        self._texts = {
            name: each.setup.frr.text for name, each in routers.items() if each.setup.frr
        }
        self._accounts = {
            name: Account(frozenset(frr_config.needed_daemons(text)))
            for name, text in self._texts.items()
        }
        self._to_ask = set(self._accounts)
        self._tables: dict[str, dict[Prefix, KernelRoute]] = {}
        self._restless: list[str] = []
        self._changed_s = time.monotonic()
        runs_something = any(
            each.workload.runs_frr
            or each.workload.command
            or each.workload.image
            or each.setup.commands
            for each in routers.values()
        )
        self._calm_s = _CALM_S if runs_something else _CALM_WITHOUT_DAEMONS_S

    def wait(self) -> None:
        network, began_s = self._overlay.network, time.monotonic()
        next_look_s, whole_since_s = began_s, None
        lacks: list[Lack] = []
        while not self._is_over():
            calm_s, now_s = self._read_tables(), time.monotonic()
            if now_s > began_s + network.settle_s:
                if texts := [each.text for each in self._look()] + self._restlessness():
                    self._report(f"did not settle in {network.settle_s:g} s", texts)
                return
            if calm_s < min(_ASKING_S, self._calm_s):
                next_look_s, whole_since_s = now_s, None
            elif whole_since_s is None and now_s >= next_look_s:
                lacks, looked_s = self._look(), time.monotonic()
                # vtysh takes processors from the daemons that are awaited.
                next_look_s = looked_s + max(_ASKING_S, looked_s - now_s, min(calm_s / 4, 3))
                if all(each.patience_s <= calm_s for each in lacks):
                    whole_since_s = now_s
            elif (
                whole_since_s
                and calm_s >= self._calm_s
                and now_s - whole_since_s >= self._calm_s / 2
            ):
                self._report("has settled", [each.text for each in lacks])
                return
            time.sleep(_STEP_S)

    def _report(self, verdict: str, texts: list[str]) -> None:
        if texts and not self._is_over():
            more = [f"and {len(texts) - _MOST_NAMED} more"] * (len(texts) > _MOST_NAMED)
            listed = "; ".join([*texts[:_MOST_NAMED], *more])
            self._warn(
                f"network {self._overlay.network.name} is up, and its routing {verdict}: {listed}"
            )

    def _restlessness(self) -> list[str]:
        is_restless = time.monotonic() - self._changed_s < self._calm_s
        return [f"the routes of {name} still change" for name in self._restless if is_restless]

    def _running(self) -> dict[str, Placed]:
        routers = dict(self._overlay.routers)
        return {
            name: each for name, each in routers.items() if not each.process.namespace.is_silent
        }

    def _read_tables(self) -> float:
        """Return for how long they have been calm."""
        tables = {}
        for name, placed in self._running().items():
            with contextlib.suppress(OSError):  # It has just gone.
                tables[name] = route_tables.read_main(placed.process.namespace, STOPGAP_METRIC)
        if tables != self._tables:
            self._restless = [name for name in tables if tables[name] != self._tables.get(name)]
            self._tables, self._changed_s = tables, time.monotonic()
            self._to_ask = set(self._accounts)
        return time.monotonic() - self._changed_s

    def _look(self) -> list[Lack]:
        """Ask again only the routers that lacked something, unless a table has changed."""
        running = self._running()
        asked = [placed for name, placed in running.items() if name in self._to_ask]
        with contextlib.suppress(CancelledError, RuntimeError):  # The testbed is closing.
            list(self._startup.workers.map(self._ask, asked))
        missing = Missing(self._overlay, self._tables, self._accounts)
        lacks = {name: missing.of(name) for name in running}
        self._to_ask = {name for name in self._accounts if lacks.get(name)}
        return [lack for each in lacks.values() for lack in each]

    def _ask(self, placed: Placed) -> None:
        account = self._accounts[placed.name]
        questions = [q for each in account.daemons for q in frr_sessions.QUESTIONS.get(each, ())]
        if (started_s := self._startup.started_s.get(placed)) is None:
            account.troubles = ["FRR has not started"]
            return
        running_s = time.monotonic() - started_s
        try:
            answers = self._startup.frr.ask(placed, questions) if questions else {}
            account.sessions = frr_sessions.sessions(answers)
        except (ReknitError, OSError) as error:
            account.troubles = [str(error)]
            return
        account.troubles = [f"{each} is still at work" for each in frr_sessions.unfinished(answers)]
        if "bgpd" in account.daemons and running_s < frr_config.policy_delay_s(
            self._texts[placed.name]
        ):
            account.troubles.append("BGP does not use its route maps yet")
