"""`reknit exec`: a command in a router, an endpoint or a node, as if it ran here."""

import contextlib
import os
import queue
import shutil
import signal
import sys
import termios
import threading
import tty
from collections.abc import Iterator

import click

from reknit.api.client import Client, router_name
from reknit.cli import options
from reknit.cli.output import note
from reknit.errors import InvalidInput
from reknit.v1.agent_pb2 import Command, RunCommandRequest, TerminalSize
from reknit.wording import logs_text

_CHUNKS_AHEAD = 4


@click.command("exec")
@click.argument("words", nargs=-1, metavar="[NETWORK/NAME] -- CMD")
@click.option("--node", metavar="NAME", help="Run it in this node.")
@click.option("--tty", "-t", "terminal", is_flag=True, help="Give it a terminal.")
@options.agent
def execute(words: tuple[str, ...], node: str | None, terminal: bool, agent: str | None) -> None:
    """Run a command, or a shell, in a router, an endpoint or a node, and exit with its code."""
    argv = list(words)
    if node is None and not argv:
        raise InvalidInput("name a router or an endpoint as NETWORK/NAME, or a node with --node")
    forms = "NETWORK/ROUTER or NETWORK/ENDPOINT"
    router = router_name(argv.pop(0), form=forms) if node is None else None
    terminal = terminal or (not argv and os.isatty(0) and os.isatty(1))
    size = _terminal_size() if terminal else None
    start = Command(router=router, node=node, argv=argv, terminal=size, directory=os.getcwd())
    with Client(agent) as client, _raw_keys(terminal and os.isatty(0)):
        for response in client.exec_stream(_requests(RunCommandRequest(start=start))):
            if response.HasField("exit_code"):
                sys.exit(response.exit_code)
            stream = sys.stdout if response.stdout else sys.stderr
            stream.buffer.write(response.stdout or response.stderr)
            stream.buffer.flush()


def _requests(first: RunCommandRequest) -> Iterator[RunCommandRequest]:
    """Start passing on this process's input, and the signals that it gets."""
    waiting: queue.SimpleQueue[RunCommandRequest] = queue.SimpleQueue()
    room = threading.Semaphore(_CHUNKS_AHEAD)
    waiting.put(first)

    def read_input() -> None:
        # Reading a terminal from the background would stop this process.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTIN])
        with contextlib.suppress(OSError):
            while room.acquire() and (data := os.read(0, 65536)):
                waiting.put(RunCommandRequest(stdin=data))
        waiting.put(RunCommandRequest(close_stdin=True))

    def pass_on(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # A second one ends this process, and so the command.
        waiting.put(RunCommandRequest(signal=number))

    def drain() -> Iterator[RunCommandRequest]:
        while True:
            yield (request := waiting.get())
            if request.stdin:
                room.release()

    signal.signal(signal.SIGINT, pass_on)
    signal.signal(signal.SIGTERM, pass_on)
    signal.signal(
        signal.SIGWINCH, lambda *_: waiting.put(RunCommandRequest(resize=_terminal_size()))
    )
    threading.Thread(target=read_input, daemon=True).start()
    return drain()


def _terminal_size() -> TerminalSize:
    columns, rows = shutil.get_terminal_size()
    return TerminalSize(rows=rows, columns=columns)


@contextlib.contextmanager
def _raw_keys(wanted: bool) -> Iterator[None]:
    if not wanted:
        yield
        return
    settings = termios.tcgetattr(0)
    tty.setraw(0, termios.TCSADRAIN)
    try:
        yield
    finally:
        termios.tcsetattr(0, termios.TCSADRAIN, settings)


@click.command()
@click.argument("member", metavar="NETWORK/NAME")
@options.agent
def logs(member: str, agent: str | None) -> None:
    """Show the end of what the command, the checks and FRR of a router or an endpoint wrote."""
    with Client(agent) as client:
        found = client.logs(member)
    if not found:
        note(f"{member} has written nothing")
    print(logs_text(found), end="")
