"""`reknit capture`: a pcap of a link, a virtual link or an endpoint."""

import contextlib
import itertools
import os
import signal
import sys
from pathlib import Path
from typing import BinaryIO

import click

from reknit.api.client import Client
from reknit.cli import options
from reknit.cli.output import note, warn
from reknit.errors import InvalidInput, ReknitError
from reknit.experiments.saving import keep_earlier_file
from reknit.v1.agent_pb2 import CapturePacketsResponse
from reknit.wording import counted


@click.command()
@click.argument("words", nargs=-1, required=True, metavar="link A B [NAME] | NETWORK/NAME")
@click.option(
    "--write", "-w", required=True, metavar="FILE", help="The pcap file, or - for standard output."
)
@click.option(
    "--count",
    "-c",
    type=click.IntRange(1, 2**31 - 1),
    metavar="N",
    help="Stop after so many packets.",
)
@click.option("--duration", type=float, metavar="SECONDS", help="Stop after this long.")
@click.option(
    "--snap",
    "-s",
    type=click.IntRange(14, 262144),
    metavar="BYTES",
    help="Keep this much of each packet.",
)
@options.agent
def capture(
    words: tuple[str, ...],
    write: str,
    count: int | None,
    duration: float | None,
    snap: int | None,
    agent: str | None,
) -> None:
    """Capture the packets of a link, a virtual link or an endpoint, until Ctrl-C."""
    if len(words) != 1 and (len(words) not in (3, 4) or words[0] != "link"):
        raise InvalidInput(
            "name a link as `link A B`, or a virtual link or an endpoint as NETWORK/NAME"
        )
    if write == "-" and sys.stdout.isatty():
        raise InvalidInput("-w -: a pcap is not for a terminal; pipe it into `wireshark -k -i -`")
    target = words[1:] or words[0]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Client(agent) as client:
        responses = client.capture(target, count=count, duration_s=duration, snap_bytes=snap)
        last = next(responses)  # Only a capture that has begun replaces the file.
        with _open(write) as file, contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
            note("capturing")
            for last in itertools.chain([last], responses):  # noqa: B020
                _save(file, last, write)
    note(f"captured {counted(int(last.packets), 'packet')}")
    if last.dropped:
        warn([f"{last.dropped:.0f} more were dropped, because they came too fast; try --snap"])


def _open(name: str) -> BinaryIO:
    try:
        if name != "-" and (kept := keep_earlier_file(Path(name))):
            note(f"the earlier capture is now {kept}")
        return open(os.dup(1) if name == "-" else name, "wb", buffering=0)
    except OSError as error:
        raise InvalidInput(f"-w: cannot write {name}: {error.strerror}") from error


def _save(file: BinaryIO, response: CapturePacketsResponse, name: str) -> None:
    warn(filter(None, [response.warning]))
    data = memoryview(response.pcap)
    try:
        while data:
            data = data[file.write(data) :]
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ReknitError(f"-w: cannot write {name}: {error.strerror}") from error
