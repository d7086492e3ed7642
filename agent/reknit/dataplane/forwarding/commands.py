"""Changes that switch traffic, each made when its command would have reached its node.

Only the ends of a path need to wait. A command takes the quickest way to each node between them, so
it is there before any packet that an end has sent since its own.
"""

import contextlib
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from functools import partial

from reknit.dataplane.forwarding.lags import Lag, Receipt
from reknit.dataplane.routers.process import Placed
from reknit.kernel.loop import Loop
from reknit.kernel.netlink import Batch, Netlink, NetlinkError
from reknit.kernel.scheduling import put_first

Task = Callable[[], None]
_Place = tuple[str | None, str]
"""A virtual link, or None for routes, and a router."""


class CommandTimer:
    """Runs delayed commands on a thread of high priority, so that none waits for a plugin."""

    def __init__(self, to_controller: Callable[[Task], None]) -> None:
        self.to_controller = to_controller
        self._loop: Loop | None = None
        self._starting = threading.Lock()

    def at(self, due_ns: int, task: Task) -> None:
        self.start().call_at(due_ns / 1e9, task)

    def start(self) -> Loop:
        """Start the thread, unless it runs. It gets the processors of the calling thread."""
        with self._starting:
            if not self._loop:
                self._loop = Loop("commands")
                self._loop.post(put_first)
            return self._loop

    def close(self) -> None:
        if self._loop:
            self._loop.close()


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
            if not commands.take_time or not commands.post(
                link, router, now_ns, partial(netlink.send, messages, tolerate)
            ):
                batch.add(netlink, *messages)
        batch.commit(tolerate)


class Commands:
    """Delays one network's commands. Those for one end of a link keep their order."""

    def __init__(
        self, timer: CommandTimer, routers: Mapping[str, Placed], on_refusal: Task
    ) -> None:
        self._timer, self._routers, self._on_refusal = timer, routers, on_refusal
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

    def post(self, link: str | None, router: str, now_ns: int, send: Callable[[], object]) -> bool:
        """Schedule a command for when it reaches its node. Return False if it need not wait."""
        placed, earlier = self._routers[router], self._latest.get(place := (link, router))
        lag_ns = round(1e6 * self._lag(link, placed.host)) if self._lag else 0
        if not (lag_ns or earlier):
            return False
        receipt = self._latest[place] = Receipt(
            max(now_ns + lag_ns, earlier.due_ns if earlier else 0)
        )
        if not self.receipt or receipt.due_ns >= self.receipt.due_ns:
            self.receipt = receipt
        self._timer.at(receipt.due_ns, partial(self._deliver, placed, send, receipt))
        return True

    def afterwards(self, task: Task, pause_ms: float = 0) -> None:
        """Have the controller do something once all commands so far have arrived, and a pause."""
        if not (self._latest or pause_ms):
            task()
            return
        due_ns = max([time.monotonic_ns(), *(each.due_ns for each in self._latest.values())])
        self._timer.at(due_ns + round(1e6 * pause_ms), partial(self._timer.to_controller, task))

    def _deliver(self, placed: Placed, send: Callable[[], object], receipt: Receipt) -> None:
        try:
            if self._routers.get(placed.name) is placed:
                send()
        except NetlinkError:
            self._timer.to_controller(self._on_refusal)
        except OSError:
            pass  # Its router has just gone.
        finally:
            receipt.delivered_ns = time.monotonic_ns()
