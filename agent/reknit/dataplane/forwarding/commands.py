"""Changes that switch traffic, each made when its command would have reached its node.

Only the ends of a path need to wait. A command takes the quickest way to each node between them, so
it is there before any packet that an end has sent since its own.
"""

import contextlib
import heapq
import itertools
import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from reknit.dataplane.forwarding.lags import Lag, Receipt
from reknit.dataplane.routers.process import Placed
from reknit.kernel.netlink import Batch, Netlink, NetlinkError
from reknit.kernel.scheduling import put_first

Task = Callable[[], None]
_log = logging.getLogger(__name__)


class Courier:
    """Keeps time on a thread of its own: a command on its way waits for no plugin."""

    def __init__(self, to_controller: Callable[[Task], None]) -> None:
        self.to_controller = to_controller
        self._tasks: list[tuple[int, int, Task]] = []
        self._turns, self._changed = itertools.count(), threading.Condition()
        self._thread: threading.Thread | None = None
        self._is_closed = False

    def at(self, due_ns: int, task: Task) -> None:
        self.start()
        with self._changed:
            heapq.heappush(self._tasks, (due_ns, next(self._turns), task))
            if self._tasks[0][2] is task:
                self._changed.notify()

    def start(self) -> None:
        with self._changed:
            if not self._thread:
                self._thread = threading.Thread(target=self._run, name="courier", daemon=True)
                self._thread.start()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        if self._thread:
            self._thread.join()

    def _run(self) -> None:
        put_first()
        while task := self._next():
            try:
                task()
            except Exception:
                _log.exception("the courier failed in a step, and goes on")

    def _next(self) -> Task | None:
        with self._changed:
            while not self._is_closed:
                wait_ns = self._tasks[0][0] - time.monotonic_ns() if self._tasks else None
                if wait_ns is not None and wait_ns <= 0:
                    return heapq.heappop(self._tasks)[2]
                self._changed.wait(wait_ns and wait_ns / 1e9)
        return None


class _Place(NamedTuple):
    link: str | None
    router: str


class Orders:
    """A batch whose messages are each for one router, or for its host."""

    def __init__(self, commands: "Commands") -> None:
        self._commands = commands
        self._messages = defaultdict[tuple[str | None, str, Netlink], list[bytes]](list)

    def add(self, link: str | None, router: str, netlink: Netlink, message: bytes) -> None:
        self._messages[link, router, netlink].append(message)

    def commit(self, tolerate: Container[int] = ()) -> None:
        batch, commands, now_ns = Batch(), self._commands, time.monotonic_ns()
        for (link, router, netlink), messages in self._messages.items():
            if not (
                commands.take_time
                and commands.post(
                    _Place(link, router), now_ns, partial(netlink.send, messages, tolerate)
                )
            ):
                batch.add(netlink, *messages)
        batch.commit(tolerate)


class Commands:
    """Those of one network. The commands for one end of a link keep their order."""

    def __init__(self, courier: Courier, routers: Mapping[str, Placed], on_refusal: Task) -> None:
        self._courier, self._routers, self._on_refusal = courier, routers, on_refusal
        self._lag: Lag | None = None
        self._latest: dict[_Place, Receipt] = {}
        self.receipt: Receipt | None = None
        """Of the last to arrive, among those of the latest change."""

    @property
    def take_time(self) -> bool:
        return bool(self._lag or self._latest)

    @contextlib.contextmanager
    def lagging(self, lag: Lag | None) -> Iterator[None]:
        self._lag, self.receipt = lag, None
        self._latest = {
            place: each for place, each in self._latest.items() if not each.delivered_ns
        }
        try:
            yield
        finally:
            self._lag = None

    def batch(self) -> Orders:
        return Orders(self)

    def post(self, place: _Place, now_ns: int, send: Callable[[], object]) -> bool:
        """Return False if it need not wait."""
        placed, earlier = self._routers[place.router], self._latest.get(place)
        lag_ns = round(1e6 * self._lag(place.link, placed.host)) if self._lag else 0
        if not (lag_ns or earlier):
            return False
        receipt = self._latest[place] = Receipt(
            max(now_ns + lag_ns, earlier.due_ns if earlier else 0)
        )
        if not self.receipt or receipt.due_ns >= self.receipt.due_ns:
            self.receipt = receipt
        self._courier.at(receipt.due_ns, partial(self._deliver, placed, send, receipt))
        return True

    def afterwards(self, task: Task, pause_ms: float = 0) -> None:
        """Have the controller do something once all commands so far have arrived, and a pause."""
        if not (self._latest or pause_ms):
            task()
            return
        due_ns = max([time.monotonic_ns(), *(each.due_ns for each in self._latest.values())])
        self._courier.at(due_ns + round(1e6 * pause_ms), partial(self._courier.to_controller, task))

    def _deliver(self, placed: Placed, send: Callable[[], object], receipt: Receipt) -> None:
        try:
            if self._routers.get(placed.name) is placed:
                send()
        except NetlinkError:
            self._courier.to_controller(self._on_refusal)
        except OSError:
            pass  # Its router has just gone.
        finally:
            receipt.delivered_ns = time.monotonic_ns()
