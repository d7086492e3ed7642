"""A private agent, for as long as a `with` block lasts."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from reknit.api.address import page_beside
from reknit.api.client import Client
from reknit.errors import ReknitError
from reknit.kernel.helper_process import Helper

_STOP_GRACE_S = 60


class LocalAgent(Client):
    """A client, with what only the agent's parent knows."""

    pid: int
    metrics_url: str
    page_url: str


@contextlib.contextmanager
def local_agent(
    backend: str = "netns", metrics: str | None = "off", *, socket: Path | None = None
) -> Iterator[LocalAgent]:
    """Start an agent and give a client of it. Everything goes when the block or the caller ends.

    The agent is a process of its own, because one that has threads cannot enter a user namespace.
    It listens on `socket`, or else in a temporary folder.
    """
    with contextlib.ExitStack() as stack:
        if socket is None:
            # A long temporary folder would not fit in a socket's address.
            parent = None if len(tempfile.gettempdir()) < 60 else "/tmp"
            folder = Path(tempfile.mkdtemp(prefix="reknit-", dir=parent))
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            socket = folder / "agent.sock"
        helper = Helper("reknit.api.server")
        stack.callback(helper.stop, _STOP_GRACE_S)
        try:
            helper.channels[0].send((backend, socket.absolute(), metrics))
            answer, _ = helper.channels[0].receive()
        except (EOFError, BrokenPipeError):
            raise ReknitError("the agent ended as it started") from None
        if isinstance(answer, ReknitError):
            raise answer
        client = stack.enter_context(LocalAgent(f"unix:{socket}"))
        client.pid, client.metrics_url = helper.process.pid, answer
        client.page_url = page_beside(answer)
        yield client
