"""Starts agents of an earlier commit of this repository, to be measured beside the present one."""

import compileall
import contextlib
import io
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

from reknit import local_agent
from reknit.api.local import LocalAgent

FIRST_RELEASE = "aed0bfa034b3c2fec10564d421c8f70a97a78c20"
EARLIER = f"commit {FIRST_RELEASE[:7]}"
Start = Callable[[], contextlib.AbstractContextManager[LocalAgent]]


@contextlib.contextmanager
def code_of(commit: str) -> Iterator[str]:
    """Give a PYTHONPATH with that commit's code."""
    command = ["git", "archive", commit, "agent", "plugins"]
    archive = subprocess.check_output(command, cwd=Path(__file__).parent.parent)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        compileall.compile_dir(folder, quiet=1)
        yield f"{folder}/agent:{folder}/plugins"


@contextlib.contextmanager
def agents_of(commit: str) -> Iterator[Start]:
    with code_of(commit) as path:

        @contextlib.contextmanager
        def start() -> Iterator[LocalAgent]:
            with contextlib.ExitStack() as stack:
                with mock.patch.dict(os.environ, PYTHONPATH=path):
                    agent = stack.enter_context(local_agent())
                yield agent

        yield start
