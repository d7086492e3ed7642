import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from outside import private_docker
from reknit import local_agent
from reknit.cli.doctor import obstacle_to
from support.stalls import Reruns
from support.system import eventually, need, need_containernet, need_root

_CONTAINERS, _CONTAINERNET = pytest.mark.containers, pytest.mark.containernet
CONTAINER_BACKENDS = [
    pytest.param("docker", marks=_CONTAINERS),
    pytest.param("containernet", marks=[_CONTAINERS, _CONTAINERNET]),
]
LIVE_BACKENDS = ["netns", pytest.param("mininet", marks=_CONTAINERS), *CONTAINER_BACKENDS]


def pytest_configure(config):
    """CI's machine is shared, and may stall for longer than a test's tolerance."""
    if os.environ.get("CI") and not hasattr(config, "workerinput"):  # Workers get no packet test.
        config.pluginmanager.register(Reruns())


def pytest_generate_tests(metafunc):
    if "backend" in metafunc.fixturenames:
        backends = ["netns"]
        if metafunc.definition.get_closest_marker("with_docker"):
            backends += CONTAINER_BACKENDS[:1]
        elif metafunc.definition.get_closest_marker("container_backends"):
            backends = CONTAINER_BACKENDS
        elif metafunc.definition.get_closest_marker("every_backend"):
            backends = LIVE_BACKENDS
        metafunc.parametrize("backend", backends, indirect=True, scope="session")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"namespaces", "daemon"} & set(item.fixturenames):
            item.add_marker(pytest.mark.packets)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """In CI a skip means that the set-up is incomplete."""
    report = yield
    may_skip = any(map(item.get_closest_marker, ("containernet", "shared_data")))
    if report.skipped and os.environ.get("CI") and not may_skip:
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
        patch.setenv("DOCKER_HOST", f"unix://{site}/no-daemon.sock")  # Never the machine's own.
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


@pytest.fixture(scope="session")
def daemon():
    """Point every agent at a private Docker daemon that has the router image."""
    if obstacle := private_docker.obstacle():
        pytest.skip(obstacle)
    with private_docker.private_daemon() as private, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DOCKER_HOST", private.host)
        yield private


@pytest.fixture(scope="session")
def backend(request, namespaces):
    if request.param == "containernet":
        need_containernet()
    if request.param == "mininet":
        need("mnexec", "ifconfig")
        need_root()
    if request.param in ("docker", "containernet"):
        request.getfixturevalue("daemon")
    return request.param


@pytest.fixture(scope="session")
def live_agent(backend):
    with local_agent(backend, metrics="127.0.0.1:0") as client:
        yield client


@pytest.fixture
def live(live_agent):
    yield live_agent
    live_agent.delete_testbed()


@pytest.fixture
def dask(tmp_path):
    """A scheduler and two workers, on loopback."""
    pytest.importorskip("distributed")
    file, children = tmp_path / "scheduler.json", []

    def launch(module, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{module}", *arguments]
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        children.append(subprocess.Popen([*command, *local], cwd=tmp_path))

    def address():
        text = file.read_text() if file.exists() else ""
        return text.rstrip().endswith("}") and json.loads(text)["address"]

    try:
        launch("dask_scheduler", "--port", "0", "--scheduler-file", str(file))
        for _ in range(2):
            launch("dask_worker", eventually(address, 60), "--nthreads", "1", "--no-nanny")
        from distributed import Client

        with Client(address()) as client:
            client.wait_for_workers(2, timeout=60)
        yield SimpleNamespace(address=address(), workers=children[1:])
    finally:
        for child in children:
            child.kill()
            child.wait()


@pytest.fixture
def text(tmp_path):
    """Reads a topology from a file with this content."""
    from support.topologies import read

    def read_text(content, *part, **options):
        (path := tmp_path / "t").write_bytes(content.encode() if type(content) is str else content)
        return read(path, *part, **options)

    return read_text
