"""What other machines and their users do, that this one does not."""

import http.client
import math
import subprocess
import time
from urllib.parse import urlsplit

import pytest

from reknit import Client, backends, local_agent
from reknit.errors import Unavailable, WrongState
from reknit.kernel import machine_limits, namespaces
from reknit.solver import Program, SolverError
from support.scenarios import ring
from support.system import REKNIT, reknit


@pytest.fixture
def settings(tmp_path, monkeypatch):
    def set_to(name, value):
        (file := tmp_path.joinpath(*name.split("."))).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"{value}\n")

    monkeypatch.setattr(machine_limits, "SETTINGS", tmp_path)
    return set_to


def test_the_first_error_under_apparmor_gives_the_remedy(settings, monkeypatch):
    def refuse():
        raise PermissionError(1, "Operation not permitted")

    settings("kernel.apparmor_restrict_unprivileged_userns", 1)
    monkeypatch.setattr(namespaces, "gain_privileges", refuse)
    with pytest.raises(
        WrongState, match=r"sysctl -w kernel.apparmor_restrict_unprivileged_userns=0"
    ):
        backends.prepare("netns")


def test_the_usual_socket_buffers_are_too_low_only_at_high_rates(settings):
    settings("net.core.rmem_max", 212_992)
    assert machine_limits.too_low(10, 10, mbps=2000) == []
    assert [each.name for each in machine_limits.too_low(10, 10, mbps=5000)] == [
        "net.core.rmem_max (at 5000 Mbit/s)"
    ]


def test_the_first_call_after_an_agents_restart_gets_through(tmp_path_factory):
    path = tmp_path_factory.mktemp("s") / "agent.sock"
    command = [*REKNIT, "serve", "--backend", "sim", "--listen", str(path), "--metrics", "off"]
    with Client(str(path)) as client:
        for _ in range(2):
            for _ in range(3):
                with pytest.raises(Unavailable):
                    client.plugins()
                time.sleep(0.1)
            with subprocess.Popen(command, stderr=subprocess.PIPE) as agent:
                try:
                    agent.stderr.readline()
                    assert client.plugins()
                finally:
                    agent.kill()


@pytest.mark.parametrize(("coefficient", "upper"), [(1e16, 1), (1, math.inf)])
def test_a_failure_of_highs_is_not_the_lack_of_a_solution(coefficient, upper):
    program = Program()
    program.require({(amount := program.continuous(upper)): coefficient}, least=0)
    with pytest.raises(SolverError, match="HiGHS"):
        program.minimise({amount: -1}, time_limit_s=5)


def status(agent, path, host):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(agent.metrics_url).port)
    connection.request("GET", path, headers={"Host": host})
    with connection.getresponse() as response:
        return response.status


def test_a_page_of_another_site_cannot_read_the_live_page(monkeypatch):
    monkeypatch.setenv("REKNIT_HTTP_HOSTS", "lab.example.org")
    ours = "localhost:1", "127.0.0.1", "[::1]:9464", "host.docker.internal:9464", "LAB.example.org"
    theirs = "rebound.example", "localhost.rebound.example:9464", "127.0.0.1.rebound.example"
    with local_agent("sim", metrics="127.0.0.1:0") as agent:
        for path in ("/live", "/live/state", "/live/substrate", "/metrics"):
            assert {status(agent, path, host) for host in ours} == {200}
            assert {status(agent, path, host) for host in theirs} == {403}


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("link A B --loss 200", "--loss: must be"),
        ("link A B --repeat 2", "--period: is required with --repeat"),
        ("node A --repeat 2 --period 1 --duration 3", "--duration: must be less than --period"),
        ("link A Z", "B: unknown node 'Z'"),
    ],
)
def test_fail_names_what_was_typed(sim, arguments, complaint):
    sim.create_testbed(ring())
    done = reknit("fail", *arguments.split(), "--agent", sim.address)
    assert done.returncode == 2 and complaint in done.stderr and "faults[" not in done.stderr
