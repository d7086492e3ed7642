import os
import shutil
from pathlib import Path

import pytest

from reknit import local_agent
from reknit.cli.doctor import obstacle_to

LIVE_BACKENDS = ["netns"]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """In CI a skip means that the set-up is incomplete."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session", autouse=True)
def test_plugins(tmp_path_factory):
    """Install support/odd_plugins.py for every agent that a test starts, as pip would."""
    site = tmp_path_factory.mktemp("site")
    shutil.copy(Path(__file__).parent / "support" / "odd_plugins.py", site)
    metadata = site / "odd_plugins-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: odd-plugins\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[reknit]\nodd = odd_plugins\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
        patch.setenv("ODD_PLUGINS_LOG", str(site / "events.log"))
        patch.delenv("REKNIT_AGENT", raising=False)
        yield site


@pytest.fixture(scope="session")
def sim_agent():
    with local_agent("sim", metrics="127.0.0.1:0") as client:
        yield client


@pytest.fixture
def sim(sim_agent):
    yield sim_agent
    sim_agent.delete_testbed()


@pytest.fixture(scope="session")
def namespaces():
    if obstacle := obstacle_to("netns"):
        pytest.skip(obstacle)


@pytest.fixture(scope="session", params=LIVE_BACKENDS)
def live_agent(request, namespaces):
    with local_agent(request.param, metrics="127.0.0.1:0") as client:
        yield client


@pytest.fixture
def live(live_agent):
    yield live_agent
    live_agent.delete_testbed()
