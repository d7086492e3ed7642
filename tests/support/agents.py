"""Agents started as a user starts them."""

import contextlib
import subprocess

from support.system import REKNIT


@contextlib.contextmanager
def serving(*options, wrapper=(), **settings):
    """Give the process, with the `address` that it announced."""
    command = [*wrapper, *REKNIT, "serve", "--metrics", "off", *map(str, options)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **settings) as agent:
        try:
            agent.announcement = agent.stderr.readline()
            assert agent.announcement.startswith("listening on "), agent.announcement
            agent.address = agent.announcement.split()[2]
            yield agent
        finally:
            agent.terminate()
            agent.log = agent.stderr.read()
