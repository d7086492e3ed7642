"""The process in which plugins plan. It holds a copy of the state and is sent each change."""

import contextlib
import gc
import os
import threading
import traceback
from collections.abc import Sequence
from random import Random
from typing import Any

from reknit.control.registry import Choice, Registry
from reknit.helper_process import Channel, inherited_channels
from reknit.model import Snapshot, State, Substrate
from reknit.plugin import Refused

Answer = tuple[str, object]


def _exit_with_agent(lifeline: Channel) -> None:
    """Nothing is ever sent here. This ends the process even while a plugin loops."""
    with contextlib.suppress(EOFError):
        lifeline.receive()
    os._exit(0)


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r} at {os.path.basename(frame.filename)}:{frame.lineno}"


class Mirror:
    """Each public method serves one request."""

    def __init__(self) -> None:
        self._registry = Registry()
        self.state = State(Substrate.of((), ()))
        self._chain: Sequence[Choice] = ()

    def start(self, state: State, chain: Sequence[Choice]) -> Answer:
        self.state, self._chain = state, chain
        for choice in chain:
            # It only fills caches. A fault in the plugin is reported when it is called.
            with contextlib.suppress(Exception):
                if prepare := self._registry.strategies[choice.name].prepare:
                    prepare(Snapshot(state), choice.options)
        return "done", None

    def update(self) -> Answer:
        return "done", None

    def call(
        self, known: int | Choice, function: str, arguments: Sequence[Any], seed: str
    ) -> Answer:
        choice = self._chain[known] if isinstance(known, int) else known
        try:
            plan = getattr(self._registry.strategies[choice.name], function)
            return "done", plan(Snapshot(self.state), *arguments, choice.options, Random(seed))
        except Refused as refusal:
            return "refused", str(refusal)
        except (Exception, SystemExit) as error:
            return "raised", _describe(error)


def main() -> None:
    channel, lifeline = inherited_channels()
    threading.Thread(target=_exit_with_agent, args=(lifeline,), daemon=True).start()
    mirror = Mirror()
    gc.freeze()  # A full collection in the middle of a plan then skips all that was imported.
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            (changes, (request, *arguments)), _ = channel.receive()
            for operation, argument in changes:
                getattr(mirror.state, operation)(argument)
            answer = getattr(mirror, request)(*arguments)
            try:
                channel.send(answer)
            except Exception as error:
                channel.send(("invalid", f"its answer cannot be pickled: {error!r}"))


if __name__ == "__main__":
    main()
