"""The client and `sim`, with the names that only Linux has taken away."""

import os
import subprocess
import sys

import pytest

from support.pages import ROOT

FORWARDING = """
import contextlib, socket, threading
from reknit.api.local_port import LocalPort
from reknit.v1.scenario_pb2 import RouterName

class Call:
    def __init__(self, requests):
        self.answers, self.over = [None], threading.Event()
        self.cancel = self.over.set
    def __next__(self):
        return self.answers.pop() if self.answers else self.over.wait()

port = LocalPort(Call, contextlib.nullcontext, RouterName(), 80, 0, None, None)
port.close()
socket.create_server(("127.0.0.1", port.number)).close()
"""
AGENT = """
import socket, sys, urllib.request
from reknit import local_agent
assert sys.platform == "darwin" and not hasattr(socket, "TCP_KEEPIDLE")
with local_agent("sim", metrics="127.0.0.1:0") as client:
    client.create_testbed("examples/ring.yaml")
    (link,) = client.testbed().substrate.links[:1]
    assert client.fail({"link_down": {"a": link.a, "b": link.b}}).id == 1
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert b"reknit_incidents_total" in opener.open(client.metrics_url).read()
"""


def python(*arguments):
    env = {**os.environ, "PYTHONPATH": str(ROOT / "tests/support/macos")}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("program", [FORWARDING, AGENT], ids=["forwarding", "agent"])
def test_the_client_works(program):
    assert (done := python("-c", program)).returncode == 0, done.stderr


@pytest.mark.slow
def test_the_commands_work(tmp_path):
    (campaign := tmp_path / "c.yaml").write_text(
        f"scenario: {ROOT}/examples/ring.yaml\nseeds: [1, 2]"
    )
    for arguments in (
        ["demo"],
        ["run", "examples/labs/ebgp/scenario.yaml", "--backend", "sim", "--out", tmp_path / "run"],
        ["campaign", campaign, "--workers", "2", "--out", tmp_path / "study"],
    ):
        assert (done := python("-m", "reknit", *arguments)).returncode == 0, done.stderr
    assert "needs Linux" in python("-m", "reknit", "doctor").stdout
