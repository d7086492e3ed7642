"""The wait for a new network's routing to settle.

The forwarding tables decide, whatever the protocol. But they are calm too while OSPF waits to
elect a router, or iBGP for its IGP. So whenever they are calm, FRR is asked what is still to come.
The routes of generated configurations are known beforehand, so those need no time of calm.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.process import Placed
from reknit.errors import ReknitError
from reknit.kernel.loop import Loop
from reknit.model import Network
from reknit.routing.frr import bfd, frr_config
from reknit.routing.frr.daemons import DAEMONS, Frr
from reknit.routing.reach import Tables
from reknit.routing.settle.missing import Account, Lack, Missing, unlearnt_routes
from reknit.routing.takeover.hold import RouteHold

_STEP_S, _ASKING_S, _CALM_S, _CALM_WITHOUT_DAEMONS_S = 0.1, 0.5, 1.2, 0.3
_CALM_WITH_RIP_S = 5.5
"""It holds a triggered update back for up to 5 s."""
_MOST_NAMED, _MOST_ASKED_AT_ONCE = 8, 32


def _calm_needed_s(network: Network) -> float:
    if not network.has_own_routing:
        return 0
    texts = (each.setup.frr.text for each in network.routers.values() if each.setup.frr)
    if any({"ripd", "ripngd"}.intersection(frr_config.needed_daemons(each)) for each in texts):
        return _CALM_WITH_RIP_S
    runs_something = any(
        each.workload.runs_frr
        or each.workload.command
        or each.workload.image
        or each.setup.commands
        for each in network.routers.values()
    )
    return _CALM_S if runs_something else _CALM_WITHOUT_DAEMONS_S


class Settling:
    """It runs on its caller's thread, and ends early once `is_over`. `reader` reads the tables."""

    def __init__(
        self,
        overlay: Overlay,
        hold: RouteHold,
        reader: Loop,
        frr: Frr,
        is_over: Callable[[], bool],
        warn: Callable[[str], None],
    ) -> None:
        self._overlay, self._hold, self._reader, self._frr = overlay, hold, reader, frr
        self._is_over, self._warn = is_over, warn
        self._calm_s = _calm_needed_s(overlay.network)
        self._accounts: dict[str, Account] = {}
        self._complete: set[str] = set()
        """The routers that have lacked nothing since a table last changed."""
        self._tables: Tables = {}
        self._restless: list[str] = []
        self._changed_s = time.monotonic()

    def wait(self) -> None:
        verdict, texts = self._await_calm()
        self._reader.call(self._hold.note_settled)
        if texts and not self._is_over():
            more = [f"and {len(texts) - _MOST_NAMED} more"] * (len(texts) > _MOST_NAMED)
            listed = "; ".join([*texts[:_MOST_NAMED], *more])
            name = self._overlay.network.name
            self._warn(f"network {name} is up, and its routing {verdict}: {listed}")

    def _await_calm(self) -> tuple[str, list[str]]:
        """Say how the wait ended, and what was still missing."""
        settle_s, began_s = self._overlay.network.settle_s, time.monotonic()
        next_look_s, whole_since_s = began_s, None
        lacks: list[Lack] = []
        while not self._is_over():
            calm_s, now_s = self._read_tables(), time.monotonic()
            unlearnt = unlearnt_routes(self._overlay, self._tables)
            if now_s > began_s + settle_s:
                texts = [each.text for each in (*unlearnt, *self._look())]
                if calm_s < self._calm_s:
                    texts += [f"the routes of {name} still change" for name in self._restless]
                return f"did not settle in {settle_s:g} s", texts
            if calm_s < min(_ASKING_S, self._calm_s) or any(
                e.patience_s > calm_s for e in unlearnt
            ):
                next_look_s, whole_since_s = now_s, None
            elif whole_since_s is None and now_s >= next_look_s:
                lacks, looked_s = [*unlearnt, *self._look()], time.monotonic()
                # vtysh takes processors from the daemons that are awaited.
                next_look_s = looked_s + max(2 * _STEP_S, looked_s - now_s, min(calm_s / 4, 3))
                if all(each.patience_s <= calm_s for each in lacks):
                    whole_since_s = now_s
            is_calm = calm_s >= self._calm_s
            if is_calm and whole_since_s and now_s - whole_since_s >= self._calm_s / 2:
                break
            time.sleep(_STEP_S)
        return "has settled", [each.text for each in lacks]

    def _read_tables(self) -> float:
        """Return for how long they have been calm."""
        self._reader.call(self._hold.look)
        if (tables := self._hold.tables) != self._tables:
            self._restless = [name for name in tables if tables[name] != self._tables.get(name)]
            self._tables, self._changed_s, self._complete = tables, time.monotonic(), set()
        return time.monotonic() - self._changed_s

    def _look(self) -> list[Lack]:
        running = {n: p for n, p in dict(self._overlay.routers).items() if n in self._tables}
        asked = {
            name: placed
            for name, placed in running.items()
            if placed.process.workload.runs_frr and name not in self._complete
        }
        with ThreadPoolExecutor(_MOST_ASKED_AT_ONCE, "settling") as threads:
            self._accounts.update(zip(asked, threads.map(self._ask, asked.values()), strict=True))
        missing = Missing(self._overlay, self._tables, self._accounts)
        lacks = {name: missing.of(name) for name in running}
        self._complete = {name for name in running if not lacks[name]}
        return [lack for each in lacks.values() for lack in each]

    def _ask(self, placed: Placed) -> Account:
        if not (started := self._frr.started.get(placed)):
            return Account(troubles=["FRR has not started"])
        running_s = time.monotonic() - started.at_s
        account = Account(frozenset(frr_config.needed_daemons(started.text)))
        daemons = [each for name, each in DAEMONS.items() if name in account.daemons]
        if not self._overlay.network.has_own_routing:  # The routes have told all the rest.
            daemons = [each for each in daemons if each is bfd.DAEMON]
        try:
            answers = self._frr.ask(placed, daemons) if daemons else {}
            account.sessions = [(d, session) for d in daemons for session in d.sessions(answers)]
        except (ReknitError, OSError) as error:
            account.troubles = [str(error)]
            return account
        account.troubles = [f"{d.title} is still at work" for d in daemons if d.is_busy(answers)]
        if "bgpd" in account.daemons and running_s < frr_config.policy_delay_s(started.text):
            account.troubles.append("BGP does not use its route maps yet")
        return account
