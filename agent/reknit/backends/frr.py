"""Starts FRR in the routers that run OSPF, and waits for it to converge, in the background."""

import json
import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Container, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

from reknit.backends.base import Command, RunningCommand
from reknit.backends.container_spec import MOST_OPEN_FILES
from reknit.backends.routers import Routers
from reknit.dataplane import ospf
from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers import Placed
from reknit.dataplane.underlay import ALREADY_GONE
from reknit.dataplane.wiring import STOPGAP_METRIC
from reknit.errors import ReknitError, WrongState
from reknit.kernel import messages, route_tables

_START_DEADLINE_S, _CONVERGENCE_DEADLINE_S = 30, 60
_MOST_AT_ONCE, _MOST_OUTPUT_BYTES = 256, 1 << 24
# The configurations are arguments, so that the shell never reads them as code.
_START = f"""\
[ "$(ulimit -n)" -le {MOST_OPEN_FILES} ] 2> /dev/null || ulimit -n {MOST_OPEN_FILES}
for daemon in /usr/lib/frr/ospfd ${{3:+/usr/lib/frr/ospf6d}}; do
  test -x $daemon || {{ echo "$daemon is missing: install frr"; exit 1; }}
done
mkdir -p /run/frr && cd /run/frr || exit
chown frr:frr . || {{ echo "FRR needs root, and its user frr"; exit 1; }}
printf '%s\n' "$1" > ospfd.conf; printf '%s\n' "$2" > bfdd.conf; : > zebra.conf
printf '%s\n' "$3" > ospf6d.conf
for daemon in zebra ${{2:+bfdd}} ospfd ${{3:+ospf6d}}; do
  /usr/lib/frr/$daemon -d -P 0 -f /run/frr/$daemon.conf > $daemon.log 2>&1 < /dev/null ||
    {{ cat $daemon.log; exit 1; }}
done
"""


class Frr:
    """`later` runs a task on the controller's thread. It and `warn` are safe on any thread."""

    def __init__(
        self,
        routers: Routers,
        later: Callable[[Callable[[], None]], None],
        warn: Callable[[str], None],
    ) -> None:
        self._routers, self._later, self._warn = routers, later, warn
        self._workers = ThreadPoolExecutor(_MOST_AT_ONCE, "frr")
        self._queued: list[tuple[Overlay, Placed]] = []
        self._closed = threading.Event()
        self._running: list[RunningCommand] = []

    def queue(self, overlay: Overlay, placed: Placed) -> None:
        """Note a router that needs FRR. Starting it is no part of a recovery."""
        self._queued.append((overlay, placed))

    def start(self, overlay: Overlay, is_new: bool = True) -> list[Future[None]]:
        """Start a network's. Each job ends when its router has a route to every other.

        In a new network it also waits for BFD, without which a first failure is found late.
        """
        own = [placed for of, placed in self._queued if of is overlay]
        self._queued = [each for each in self._queued if each[0] is not overlay]
        return [self._workers.submit(self._run, overlay, placed, is_new) for placed in own]

    def start_queued(self, but: Container[str]) -> bool:
        """Start those of all other networks. Return whether there was any."""
        overlays = {overlay for overlay, _ in self._queued if overlay.network.name not in but}
        for overlay in overlays:
            self.leave(self.start(overlay, is_new=False))
        return bool(overlays)

    def leave(self, jobs: Iterable[Future[None]]) -> None:
        """Let jobs that nobody waits for warn if they fail."""
        for job in jobs:
            job.add_done_callback(self._report)

    def close(self) -> None:
        self._closed.set()
        for running in list(self._running):  # One in a frozen router would never end.
            running.signal(signal.SIGKILL)
        self._workers.shutdown(cancel_futures=True)

    def _report(self, job: Future[None]) -> None:
        if not self._closed.is_set() and (error := job.exception()):
            self._warn(str(error))

    def _run(self, overlay: Overlay, placed: Placed, is_new: bool) -> None:
        def is_wanted() -> bool:
            return overlay.routers.get(placed.name) is placed and not self._closed.is_set()

        try:
            if is_wanted():
                self._start(overlay, placed)
            deadline = time.monotonic() + _CONVERGENCE_DEADLINE_S + 2 * self._dead_s(placed)
            while is_wanted() and not self._has_converged(overlay, placed):
                if time.monotonic() > deadline:
                    raise ReknitError("OSPF did not converge")
                time.sleep(0.05)
            while is_new and is_wanted() and self._lacks_bfd(overlay, placed):
                if time.monotonic() > deadline:
                    raise ReknitError("its BFD sessions did not come up")
                time.sleep(0.2)
        except (ReknitError, OSError) as error:
            if is_wanted():
                raise WrongState(f"router {overlay.network.name}/{placed.name}: {error}") from error

        def drop_stopgaps() -> None:
            if is_wanted():
                drops = [
                    messages.delete_route(target, metric=STOPGAP_METRIC, length=length)
                    for target, length in overlay.wiring.learnt_prefixes(placed.name)
                ]
                placed.process.namespace.netlink.send(drops, ALREADY_GONE)

        self._later(drop_stopgaps)

    @staticmethod
    def _dead_s(placed: Placed) -> int:
        assert placed.process.workload.ospf
        return placed.process.workload.ospf.dead_s

    def _start(self, overlay: Overlay, placed: Placed) -> None:
        timers = placed.process.workload.ospf
        assert timers
        ospfd = ospf.ospfd_configuration(overlay.wiring, placed.name, timers)
        bfdd = ospf.bfdd_configuration(timers)
        ospf6d = ospf.ospf6d_configuration(overlay.wiring, placed.name, timers)
        self._execute(placed, ("sh", "-c", _START, "sh", ospfd, bfdd, ospf6d), "FRR did not start")

    def _lacks_bfd(self, overlay: Overlay, placed: Placed) -> bool:
        def interval_ms(router: str) -> int | None:
            timers = overlay.network.routers[router].workload.ospf
            return timers.bfd_interval_ms if timers else None

        wiring = overlay.wiring
        wanted = {
            (end.device.name, is_ipv6): peers_ms
            for end in wiring.ends_at[placed.name]
            if end.link in overlay.live_links and interval_ms(placed.name)
            if (peers_ms := interval_ms(wiring.far_end(end).router))
            for is_ipv6 in {False, overlay.network.ipv6}
        }
        if not wanted:
            return False
        question = "vtysh", "-d", "bfdd", "-c", "show bfd peers json"
        answer = self._execute(placed, question, "vtysh did not answer")
        try:
            sessions = json.loads(answer[answer.index("[") :])
        except ValueError:
            raise ReknitError(f"vtysh gave no list of BFD sessions: {answer[:200]}") from None
        # A session comes up at a slow rate, and only then agrees on the one that was asked for.
        ready = {
            key
            for each in sessions
            if each.get("status") == "up"
            and (key := (each.get("interface"), ":" in each.get("peer", ""))) in wanted
            and each.get("remote-transmit-interval") == wanted[key]
        }
        return not ready >= wanted.keys()

    def _execute(self, placed: Placed, argv: tuple[str, ...], failure: str) -> str:
        with open(os.devnull, "rb") as nothing, tempfile.TemporaryFile() as output:
            stdio = nothing.fileno(), output.fileno(), output.fileno()
            running = self._routers.run(placed.process, placed.name, Command(argv), stdio)
            alarm = threading.Timer(_START_DEADLINE_S, running.signal, [signal.SIGKILL])
            alarm.start()
            self._running.append(running)
            exit_code = running.wait()
            self._running.remove(running)
            alarm.cancel()
            output.seek(0)
            said = output.read(_MOST_OUTPUT_BYTES).decode(errors="replace")
        if exit_code:
            raise ReknitError(
                f"{failure}: {' '.join(said[:500].split()) or f'exit code {exit_code}'}"
            )
        return said

    def _has_converged(self, overlay: Overlay, placed: Placed) -> bool:
        wiring = overlay.wiring
        wanted = set(wiring.learnt_prefixes(placed.name, overlay.live_links))
        for name, peer in list(overlay.routers.items()):
            for access in wiring.accesses_at[name]:
                if access.gateway.device.index in peer.process.down_interfaces:
                    wanted.difference_update(access.gateway.prefixes)
        return wanted <= route_tables.with_metric(placed.process.namespace, ospf.ROUTE_METRIC)
