"""`reknit clean`."""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

import click

from reknit.api.address import default_socket, is_stale
from reknit.cli.output import note
from reknit.errors import ReknitError


@click.command()
def clean() -> None:
    """Remove the containers, files and sockets of agents that were killed, and nothing else."""
    removed = [f"socket {path}" for path in _remove_sockets()]
    try:
        if sys.platform == "linux":
            from reknit.backends.netns import scratch

            removed += [f"folder {path}" for path in scratch.sweep()]
            removed += [f"container {name}" for name in _remove_containers()]
    finally:
        for thing in removed:
            print(f"removed {thing}")
    if not removed:
        note("nothing was left")


def _remove_sockets() -> list[Path]:
    removed = []
    for path in {default_socket(), *Path(tempfile.gettempdir()).glob("reknit-*/agent.sock")}:
        with contextlib.suppress(OSError):
            if path.parent.lstat().st_uid == os.geteuid() and is_stale(path):
                path.unlink()
                removed.append(path)
                path.parent.rmdir()
    return removed


def _remove_containers() -> list[str]:
    try:
        from reknit.backends.docker import daemon, owner
    except ModuleNotFoundError:
        return []  # Without the SDK this installation has made none.
    if "DOCKER_HOST" not in os.environ and not os.path.exists("/var/run/docker.sock"):
        return []
    try:
        with contextlib.closing(daemon.connect()) as client:
            return daemon.sweep(client.api, owner.is_dead)
    except ReknitError as error:
        raise ReknitError(f"containers were not checked: {error}") from error
