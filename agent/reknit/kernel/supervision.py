"""Calls a helper process, restarts it when it dies, and gives up on one that keeps dying."""

import contextlib
import errno
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from reknit.errors import ReknitError, WrongState
from reknit.kernel.helper_process import Helper

MOST_RESTARTS, RESTART_WINDOW_S = 5, 30
_PATIENCE_S = 30


def _ignore(*_: object) -> None:
    pass


class Supervisor:
    """Limits and reports the restarts of one testbed's helpers. Any thread may call it.

    `on_restart` gets a helper's name, and `on_failure` a reason.
    """

    def __init__(
        self,
        on_restart: Callable[[str], None] = _ignore,
        on_failure: Callable[[str], None] = _ignore,
    ) -> None:
        self.on_restart, self._on_failure = on_restart, on_failure
        self._deaths_s: defaultdict[str, deque[float]] = defaultdict(
            lambda: deque(maxlen=MOST_RESTARTS + 1)
        )

    def restart(self, name: str, start_anew: Callable[[], None]) -> bool:
        """Replace a helper that has died. Return whether there is one again."""
        deaths_s = self._deaths_s[name]
        deaths_s.append(time.monotonic())
        if len(deaths_s) > MOST_RESTARTS and deaths_s[-1] - deaths_s[0] < RESTART_WINDOW_S:
            often = f"{len(deaths_s)} times in {RESTART_WINDOW_S} s"
            self._on_failure(f"the {name} process ended {often}, and is left so")
            return False
        try:
            start_anew()
        except (EOFError, ConnectionError):  # Its successor has died too.
            return self.restart(name, start_anew)
        except (ReknitError, OSError) as error:
            self._on_failure(f"the {name} process ended, and did not start again: {error}")
            return False
        self.on_restart(name)
        return True


class Supervised:
    """The agent's side of a helper process and of its successors. Any thread may call it.

    Orders go over the first channel, and questions over the last. A successor is first given to
    `set_up`, which may wait for it. Then `replay` repeats the orders that are still in force.
    `ordering` is the reentrant lock of the state that `replay` reads; orders are sent under it.
    `on_late` gets the answers that come after their question has timed out.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        name: str,
        module: str,
        channels: int = 1,
        environment: Mapping[str, str] | None = None,
        *,
        set_up: Callable[[Helper], object] = _ignore,
        replay: Callable[[], None] = _ignore,
        on_late: Callable[[object], None] = _ignore,
        ordering: contextlib.AbstractContextManager[object] | None = None,
    ) -> None:
        self.supervisor, self._name = supervisor, name
        self._spawn = partial(Helper, module, channels, environment)
        self._set_up, self._replay, self._on_late = set_up, replay, on_late
        self._ordering = ordering or threading.RLock()
        self.asking = threading.Lock()
        self.restarting = threading.RLock()
        """Hold it to keep a helper that dies from being replaced meanwhile."""
        self._changed = threading.Condition()
        self.is_stopped = self._is_given_up = False
        self.helper = self._spawn()
        self.orders = self.helper.channels[0]
        self._adopt(self.helper)

    @property
    def pid(self) -> int:
        return self.helper.process.pid

    def await_start(self) -> None:
        """Set the first process up as a successor would be, or stop it and raise."""
        try:
            with self.restarting:
                self._prepare(self.helper)
        except BaseException as error:
            self.close()
            if isinstance(error, EOFError | ConnectionError):
                raise ReknitError(f"the {self._name} process did not start: {error}") from error
            raise

    def tell(self, method: str, *arguments: object, descriptors: Sequence[int] = ()) -> None:
        """Send an order. One that finds the process dead is left to `replay`."""
        with self._ordering, contextlib.suppress(OSError):
            self.orders.tell(method, *arguments, descriptors=descriptors)

    def ask(
        self,
        method: str,
        *arguments: object,
        descriptors: Sequence[int] = (),
        timeout_s: float | None = None,
        retry: bool = False,
    ) -> Any:
        """Return the answer, or raise WrongState. With `retry`, ask a dead helper's successor."""
        helper = self.helper
        while self.asking.acquire(timeout=timeout_s or -1):
            try:
                channel = helper.channels[-1]
                return channel.ask(method, *arguments, descriptors=descriptors, timeout_s=timeout_s)
            except TimeoutError:
                break
            except (EOFError, OSError, ValueError) as error:
                if getattr(error, "errno", None) == errno.EMFILE:  # The helper is not to blame.
                    raise
                if not retry:
                    raise WrongState(f"the {self._name} process has ended") from None
            finally:
                self.asking.release()
            helper = self.successor(helper)
        raise WrongState(f"the {self._name} process does not answer")

    def successor(self, dead: Helper) -> Helper:
        """Wait for the helper that replaces one whose channel has ended."""
        with self._changed:
            self._changed.wait_for(lambda: self.helper is not dead or self._is_over, _PATIENCE_S)
            if self.helper is dead or self._is_over:
                raise WrongState(f"the {self._name} process has ended")
            return self.helper

    def restart(self) -> bool:
        """Replace a process that has died, if the supervisor allows it. Return whether it did."""
        is_replaced = self.supervisor.restart(self._name, self.replace)
        with self._changed:
            self._is_given_up = not is_replaced
            self._changed.notify_all()
        return is_replaced

    def replace(self) -> None:
        """Swap the process for a new one, and do not count that as a death."""
        with self.restarting:
            if self.is_stopped:
                return
            former, fresh = self.helper, self._spawn()
            try:
                self._prepare(fresh)
            except BaseException:
                fresh.stop()
                raise
            self._adopt(fresh)
            former.stop()
            if self.is_stopped:  # It was interrupted meanwhile.
                fresh.process.kill()

    def interrupt(self) -> None:
        """Kill the process for good, without waiting for anything."""
        self._mark_stopped()
        self.helper.process.kill()

    def kill(self) -> None:
        """Do the same once no restart is in progress."""
        with self.restarting:
            self.interrupt()

    def close(self) -> None:
        """Kill the process, and wait until it is gone and no call is in progress."""
        self.kill()
        with self.asking, self._ordering:
            self.helper.stop()
        self._watcher.join()

    def stop(self, grace_s: float) -> None:
        """Close the channels, and give the process time to clean up."""
        with self.restarting:
            self._mark_stopped()
        self.helper.stop(grace_s)
        self._watcher.join()

    @property
    def _is_over(self) -> bool:
        return self.is_stopped or self._is_given_up

    def _mark_stopped(self) -> None:
        with self._changed:
            self.is_stopped = True
            self._changed.notify_all()

    def _prepare(self, helper: Helper) -> None:
        self._set_up(helper)
        with self._ordering:
            self.orders = helper.channels[0]
            self._replay()

    def _adopt(self, helper: Helper) -> None:
        helper.channels[-1].on_late = self._on_late
        with self._changed:
            self.helper, self._is_given_up = helper, False
            self._changed.notify_all()
        self._watcher = threading.Thread(
            target=self._watch, args=(helper,), name=f"{self._name} watcher", daemon=True
        )
        self._watcher.start()

    def _watch(self, helper: Helper) -> None:
        helper.process.wait()
        with self.restarting:
            if helper is self.helper and not self.is_stopped:
                self.restart()
