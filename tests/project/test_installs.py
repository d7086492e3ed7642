"""Reknit as users install it, outside the checkout, and the manual's commands on those installs."""

import contextlib
import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib

import pytest

from support.pages import ROOT, blocks, save_files
from support.system import need, need_root

pytestmark = [pytest.mark.installs, pytest.mark.timeout(900)]
# Tests that share an install stay in one process, and in their order.
GIT, WHEEL = pytest.mark.xdist_group("git"), pytest.mark.xdist_group("wheel")
ORIGINS = [pytest.param("from_git", marks=GIT), pytest.param("from_wheel", marks=WHEEL)]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def shell(script, folder, environment=None):
    """Run commands until one fails, with nothing of the checkout or its environment in reach."""
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHONPATH", "MAKE"))}
    if environment:
        variables["PATH"] = f"{environment}/bin:{variables['PATH']}"
    with tempfile.TemporaryDirectory() as runtime, tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            ["bash", "-e", "-c", script],
            cwd=folder,
            env={**variables, "XDG_RUNTIME_DIR": runtime},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            code = process.wait()
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
        output.seek(0)
        said = output.read()
    assert code == 0, said[-4000:]
    return said


def lowest(ranges):
    others = (each for each in ranges if not each.startswith("reknit["))
    return " ".join("==".join(re.match(r"([\w-]+)>=([\d.]+)", each).groups()) for each in others)


def install(folders, what):
    environment = folders.mktemp("environment")
    shell(f"{sys.executable} -m venv . && bin/pip install -q {what}", environment)
    return environment


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the files as they are now, committed or not."""
    need("git")
    folder = tmp_path_factory.mktemp("source") / "reknit"
    built = shutil.ignore_patterns(".git", ".venv", ".vm", ".frr10", ".*cache")
    shutil.copytree(ROOT, folder, ignore=built)
    identity = "-c user.name=test -c user.email=test@localhost -c commit.gpgsign=false"
    shell(f"git init -q && git add . && git {identity} commit -qm test && git clean -qfdx", folder)
    return folder


@pytest.fixture(scope="module")
def from_git(clone, tmp_path_factory):
    return install(tmp_path_factory, f"-c {clone}/constraints.txt git+file://{clone}")


@pytest.fixture(scope="module")
def from_wheel(clone, tmp_path_factory):
    """With each dependency at the lowest version that Reknit admits."""
    shell(f"{sys.executable} -m pip wheel -q --no-deps -w .. .", clone)
    (wheel,) = clone.parent.glob("*.whl")
    return install(tmp_path_factory, f"{wheel} {lowest(PROJECT['dependencies'])}")


@pytest.mark.parametrize("origin", ORIGINS)
def test_an_install_without_extras_runs_the_demo(namespaces, request, origin, tmp_path):
    shell("reknit demo --out demo", tmp_path, request.getfixturevalue(origin))
    result = json.loads((tmp_path / "demo" / "result.json").read_text())
    assert result["backend"] == "netns" and len(result["incidents"]) == 3
    for incident in result["incidents"]:
        assert incident["restored_links"] == incident["affected_links"] > 0
        assert incident["outage_ms"] > 0 and incident["measured_mbps"] > 0
    assert "image/svg+xml" in (tmp_path / "demo" / "report.html").read_text()


@WHEEL
def test_the_lowest_versions_pass_the_tests_of_what_uses_them(from_wheel, clone):
    """It adds the extras, so it comes after the demo."""
    extras = [
        r for name, each in PROJECT["optional-dependencies"].items() if name != "dev" for r in each
    ]
    pins = lowest(PROJECT["dependencies"] + extras)
    shell(f"pip install -q {pins} pytest pytest-timeout jsonschema", clone, from_wheel)
    suites = "cli", "exact_models", "file_commands", "generators", "grpc", "metrics", "released"
    files = " ".join(str(next(clone.glob(f"tests/**/test_{suite}.py"))) for suite in suites)
    shell(f"pytest -q -m 'not containers and not slow' {files}", clone, from_wheel)
    shell("pytest -q -k dask tests/experiments/test_campaign_runs.py", clone, from_wheel)


@GIT
@pytest.mark.parametrize(
    ("command", "extra"),
    [
        ("run examples/ring.yaml --backend docker", "docker"),
        ("campaign examples/campaign.yaml --out study --scheduler 127.0.0.1:1", "dask"),
    ],
)
def test_a_missing_extra_names_its_install_command(from_git, clone, tmp_path, command, extra):
    if extra == "docker":
        need_root()
    shutil.copytree(clone / "examples", tmp_path / "examples")
    said = shell(f"reknit {command} || test $? = 1", tmp_path, from_git)
    assert f"pip install '.[{extra}]'" in said and "Traceback" not in said


@pytest.fixture(params=ORIGINS)
def follow(namespaces, request, tmp_path):
    """Does what a page says, in an empty folder."""

    def page(name):
        save_files(f"docs/{name}.md", tmp_path)
        script = "".join(blocks(f"docs/{name}.md", "sh"))
        return shell(script, tmp_path, request.getfixturevalue(request.param))

    return page


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_tutorial(follow, tmp_path):
    need("ping")
    assert "3 received" in follow("tutorial")
    first = json.loads((tmp_path / "first" / "result.json").read_text())
    assert first["incidents"][0]["strategies"] == ["renovate-plus"]
    assert [router["host"] for router in first["final"][0]["routers"]] == ["Oslo", "Stavanger"]


def test_the_guide_to_testing_an_application(follow, tmp_path):
    need("curl", "etcd", "etcdctl")
    shutil.copytree(ROOT / "examples/etcd", tmp_path / "examples/etcd")
    said = follow("guides/test-my-application")
    assert "Verdict: passed" in said and "elected leader" in said and "1 passed" in said


def test_the_guide_to_labs(follow, tmp_path):
    need("vtysh")
    need_root()
    follow("guides/bring-my-lab")
    incidents = json.loads((tmp_path / "result" / "result.json").read_text())["incidents"]
    # OSPF's dead interval is 4 s.
    assert [each["flows"][0]["outage_ms"] < 1000 for each in incidents] == [True, True]


def test_the_guide_to_comparing(follow, tmp_path):
    assert "on netns" in follow("guides/compare-strategies")
    assert len(rows_of(tmp_path / "study" / "runs.csv")) == 255


def test_the_guide_to_papers(follow, tmp_path):
    follow("guides/reproduce-a-paper")
    assert (tmp_path / "paper/plots/chosen/figure-3b.svg").exists()
    costs = {"renovate-fast": 0, "dyn-recovery": 0}
    for run in rows_of(tmp_path / "paper" / "runs.csv"):
        costs[run["recovery"]] += float(run["cost_per_restored_link"] or 0)
    assert 0.8 < costs["renovate-fast"] / costs["dyn-recovery"] < 1


def test_the_guide_to_plugins(follow):
    assert re.search(r"1 of 1 .* thin-first", follow("guides/write-a-plugin"))


@GIT
def test_the_session_of_the_commands_page(namespaces, from_git, clone):
    need("ping", "ip")
    said = shell("".join(blocks("docs/reference/commands.md", "sh")), clone, from_git)
    assert "3 received" in said and "standby-heuristic" in said


def test_the_readme_on_a_clean_clone(namespaces, clone, tmp_path):
    need("make")
    shell(f"git clone -q {clone} .", tmp_path)
    script = "".join(blocks("README.md", "sh")).replace("make test\n", "")  # That is this run.
    endless = "timeout --preserve-status --signal INT 15 reknit demo --watch"
    said = shell(script.replace("reknit demo --watch", endless), tmp_path)
    assert "6 of 6 networks embedded on netns" in said and "/live" in said
    assert not (tmp_path / ".venv" / "bin" / "mypy").exists()
    assert "1200 runs" in said and "backend netns: ok" in said


def from_conda_forge(folders, packages):
    need("micromamba")
    environment = folders.mktemp("conda") / "environment"
    shell(f"micromamba create -qy -p {environment} -c conda-forge {packages}", environment.parent)
    return environment


@pytest.mark.parametrize("version", ["3.11", "3.15"])
def test_conda_forges_python_measures_the_demo(namespaces, clone, version, tmp_path_factory):
    """It is built for old kernels, and so lacks `os.pidfd_open` and its like."""
    environment = from_conda_forge(tmp_path_factory, f"python={version} pip")
    shell(
        f"pip install -q --no-compile {clone} && reknit demo --out demo", environment, environment
    )
    result = json.loads((environment / "demo" / "result.json").read_text())
    assert [each["outage_ms"] > 0 for each in result["incidents"]] == [True] * 3
    (environment / "session.py").write_text(
        "import reknit\nwith reknit.local_agent() as agent:\n"
        f"    agent.create_testbed('{clone}/examples/ring.yaml')\n"
        "    print(agent.exec(['ls', '/proc/self/fd'], node='A').stdout.split())\n"
    )
    assert "['0', '1', '2', '3']" in shell("python session.py", environment, environment)


def test_the_workflow_and_the_compose_files_pass_their_own_tools(tmp_path_factory):
    tools = from_conda_forge(tmp_path_factory, "actionlint docker-compose")
    shell("actionlint examples/github-actions/failover.yml", ROOT, tools)
    (compose,) = {each.resolve() for each in tools.rglob("docker-compose") if each.is_file()}
    files = "-f deploy/compose.yaml -f deploy/compose.desktop.yaml"
    services = json.loads(shell(f"{compose} {files} config --format json", ROOT))["services"]
    for service in services.values():
        assert "network_mode" not in service and service["ports"][0]["host_ip"] == "127.0.0.1"
        assert all(os.path.exists(v["source"]) for v in service["volumes"] if v["type"] == "bind")
