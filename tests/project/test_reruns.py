"""CI runs a packet test again only after a stall that was measured."""

import os
import subprocess
import sys

import pytest

from support.pages import ROOT
from support.system import need_root

TESTS = """
import os, time, pytest
pytestmark = pytest.mark.packets
tries = []

def test_that_fails_once():
    time.sleep(0.5)  # The watchers have started.
    tries.append(1)
    if len(tries) == 1:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param({priority}))
        until_s = time.monotonic() + 0.06
        while time.monotonic() < until_s:
            pass
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        time.sleep(0.05)
        assert False
"""
CONFTEST = """
from support.stalls import Reruns

def pytest_configure(config):
    config.pluginmanager.register(Reruns())
"""


@pytest.mark.slow
@pytest.mark.parametrize(("priority", "is_rerun"), [(99, True), (1, False)], ids=["stall", "load"])
def test_a_stall_earns_a_rerun_and_load_like_reknits_does_not(
    namespaces, tmp_path, priority, is_rerun
):
    need_root()
    (tmp_path / "test_it.py").write_text(TESTS.format(priority=priority))
    (tmp_path / "conftest.py").write_text(CONFTEST)
    done = subprocess.run(
        [sys.executable, "-m", "pytest"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT / "tests")},
        capture_output=True,
        text=True,
    )
    assert f"stalled during {int(is_rerun)} of {1 + is_rerun} packet tests" in done.stdout
    assert ("1 rerun" in done.stdout, done.returncode) == (is_rerun, int(not is_rerun))
