"""`reknit forward`: a port of this machine's loopback that leads to a router or an endpoint."""

import contextlib
import queue
import re
import signal

import click

from reknit.api.client import Client
from reknit.cli import options
from reknit.cli.output import warn
from reknit.errors import InvalidInput, ReknitError


@click.command()
@click.argument("place", metavar="NETWORK/NAME")
@click.argument("ports", metavar="LOCAL:REMOTE")
@options.agent
def forward(place: str, ports: str, agent: str | None) -> None:
    """Relay a TCP port of 127.0.0.1 to a router or an endpoint, until Ctrl-C."""
    local, remote = _read_ports(ports)
    news: queue.SimpleQueue[str | ReknitError] = queue.SimpleQueue()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        contextlib.suppress(KeyboardInterrupt),
        Client(agent) as client,
        client.forward(place, remote, local, on_warning=news.put, on_end=news.put) as port,
    ):
        print(f"forwarding 127.0.0.1:{port} to port {remote} of {place}", flush=True)
        while True:
            # Another thread may be the one that a signal reaches, so this one must wake.
            with contextlib.suppress(queue.Empty):
                if isinstance(latest := news.get(timeout=0.2), ReknitError):
                    raise latest
                warn([latest])


def _read_ports(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d{1,9}):(\d{1,9})", text, re.ASCII)):
        why = "; it listens only on 127.0.0.1" * (text.count(":") > 1)
        raise InvalidInput(f"ports: must be LOCAL:REMOTE, such as 8080:80, not {text!r}{why}")
    return int(match[1]), int(match[2])
