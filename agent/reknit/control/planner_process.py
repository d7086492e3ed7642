"""The process in which plugins plan. It holds a copy of the state and is sent each change."""

import contextlib
import gc
import os
import threading
import traceback
from random import Random
from typing import Any

from reknit.control.registry import Choice, Registry
from reknit.helper_process import Channel, inherited_channels
from reknit.model import Snapshot, State
from reknit.plugin import Refused


def _exit_with_agent(lifeline: Channel) -> None:
    """Nothing is ever sent here. This ends the process even while a plugin loops."""
    with contextlib.suppress(EOFError):
        lifeline.receive()
    os._exit(0)


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r} at {os.path.basename(frame.filename)}:{frame.lineno}"


def _prepare(registry: Registry, state: State, choices: list[Choice]) -> None:
    for choice in choices:
        if prepare := registry.strategies[choice.name].prepare:
            # It only fills caches. A fault in the plugin is reported when it is called.
            with contextlib.suppress(Exception):
                prepare(Snapshot(state), choice.options)
    gc.unfreeze()
    gc.collect()
    gc.freeze()


def _call(registry: Registry, state: State, request: tuple[Any, ...]) -> tuple[str, object]:
    choice, function, arguments, seed = request
    try:
        plan = getattr(registry.strategies[choice.name], function)
        return "done", plan(Snapshot(state), *arguments, choice.options, Random(seed))
    except Refused as refusal:
        return "refused", str(refusal)
    except (Exception, SystemExit) as error:
        return "raised", _describe(error)


def main() -> None:
    channel, lifeline = inherited_channels()
    threading.Thread(target=_exit_with_agent, args=(lifeline,), daemon=True).start()
    registry = Registry()
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            (verb, *rest), _ = channel.receive()
            if verb == "start":
                state, choices = rest
                _prepare(registry, state, choices)
                channel.send(("done", None))
            elif verb == "change":
                getattr(state, rest[0])(rest[1])
            else:
                answer = _call(registry, state, tuple(rest))
                try:
                    channel.send(answer)
                except Exception as error:
                    channel.send(("invalid", f"its answer cannot be pickled: {error!r}"))


if __name__ == "__main__":
    main()
