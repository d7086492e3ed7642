"""Runs a reader that we did not write in a process of its own, with bounded time and memory."""

import contextlib
import json
import os
import resource
import subprocess
import sys
from collections.abc import Callable
from typing import Any, NoReturn

_MOST_BYTES, _LONGEST_S = 2 << 30, 120


def run(module: str, content: bytes, *arguments: str) -> Any:
    """Give what the module answers to `content`, or raise ValueError with its complaint."""
    command = [sys.executable, "-P", "-c", f"import {module} as reader; reader.main()", *arguments]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=_LONGEST_S, env=environment
        )
    except subprocess.TimeoutExpired:
        raise ValueError(f"was not read within {_LONGEST_S} s") from None
    printed = done.stderr.decode(errors="replace").strip()
    if not done.stdout:
        last = printed.rpartition("\n")[2][:200] or f"exit code {done.returncode}"
        raise ValueError(f"is damaged, or takes over {_MOST_BYTES >> 30} GiB to read ({last})")
    reply = json.loads(done.stdout)
    if "problem" in reply:
        raise ValueError(reply["problem"] or printed[:200])
    return reply["answer"]


def begin(bounds_memory: bool = True) -> Callable[..., NoReturn]:
    """In that process, give the function that ends it with an `answer` or a `problem`."""
    out = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    if bounds_memory:
        with contextlib.suppress(ValueError, OSError):  # macOS has no such limit.
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    def end(**reply: object) -> NoReturn:
        out.write(json.dumps(reply, default=str))
        out.flush()
        os._exit(0)

    return end
