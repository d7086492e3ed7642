"""The pytest plugin and the Node.js example, as their users run them."""

import subprocess
import sys

import pytest

from reknit.errors import NotRecovered
from support.pages import ROOT
from support.scenarios import CUT, cut, ring
from support.system import eventually, is_running, need

EXAMPLES = ROOT / "examples"


def run_pytest(path, *options):
    command = [sys.executable, "-m", "pytest", "-pno:cacheprovider", path, *options]
    return subprocess.run(command, capture_output=True, text=True, cwd=path.parent.parent)


@pytest.mark.slow
def test_the_pytest_example_passes(namespaces):
    need("ping")
    assert "2 passed" in run_pytest(EXAMPLES / "pytest" / "test_failover.py").stdout


@pytest.mark.slow
def test_a_test_that_fails_shows_its_incidents_and_leaves_nothing(namespaces, tmp_path):
    (file := tmp_path / "test_mine.py").write_text(f"""
import pytest

@pytest.mark.reknit({ring(recovery=[])})
def test_fails(testbed):
    print("pids", testbed.pid, *(each.pid for each in testbed.testbed().processes))
    testbed.recover_from({CUT})

@pytest.mark.reknit("missing.yaml", backend="sim")
def test_is_not_set_up(testbed):
    pass

def test_is_empty(testbed):
    assert not testbed.delete_testbed()
""")
    report = run_pytest(file).stdout
    assert "1 failed, 1 passed, 1 error" in report and "missing.yaml: No such file" in report
    assert "restored 0 of 1 virtual link" in report.split("Reknit incidents")[1]
    pids = next(line for line in report.splitlines() if line.startswith("pids ")).split()[1:]
    assert len(pids) == 3
    eventually(lambda: not any(is_running(int(pid)) for pid in pids))


def test_a_recovery_that_was_not_measured_passes_no_limit(sim):
    sim.create_testbed(ring())
    for fault, cause in (
        (CUT, "no outage was measured"),
        (CUT, "no incident"),
        (cut("CD"), "0 of 1"),
    ):
        with pytest.raises(NotRecovered, match=cause):
            sim.recover_from(fault)


def test_the_node_example_drives_an_experiment(live):
    need("node")
    if not (EXAMPLES / "node" / "node_modules").exists():
        pytest.skip("run `npm install` in examples/node")
    command = ["node", EXAMPLES / "node" / "failover.js", live.address]
    lines = subprocess.check_output(command, text=True).splitlines()
    figures = dict(line.split(": ") for line in lines)
    assert figures["path"] == "A C B"
    assert float(figures["outage_ms"]) > 0 and float(figures["measured_mbps"]) > 5
