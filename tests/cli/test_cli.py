"""The commands, as a shell runs them."""

import contextlib
import json
import os
import pty
import signal
import subprocess
from pathlib import Path

import pytest
from rich.cells import cell_len

from reknit.cli.run import _report
from reknit.cli.terminal import print_table
from reknit.v1.result_pb2 import Result
from support.scenarios import CUT, pair, ring
from support.system import REKNIT, descendants, eventually, is_running, need, reknit


@pytest.fixture
def scenario(tmp_path):
    def write(fields):
        (tmp_path / "scenario.json").write_text(json.dumps(fields))
        return tmp_path / "scenario.json"

    return write


@pytest.mark.slow
def test_run_prints_and_saves_the_result(scenario, tmp_path):
    file = scenario(ring(recovery=[], faults=[CUT]))
    done = reknit("run", file, "--backend", "sim", "--json", "--out", tmp_path / "new" / "out")
    result = json.loads(done.stdout)
    assert done.returncode == 0
    assert result == json.loads((tmp_path / "new" / "out" / "result.json").read_text())
    assert result["incidents"][0]["restored_links"] == 0
    assert result["final"][0]["links"][0]["paths"] == result["stages"] == []
    assert "outage_ms" not in result["incidents"][0]


@pytest.mark.slow
def test_exit_codes(scenario, tmp_path):
    for arguments, code, text in (
        (
            lambda: ["run", scenario(ring(pair(hosts="AZ"))), "--backend", "sim"],
            2,
            "routers[1].host",
        ),
        (lambda: ["run", scenario(ring()), "--backend", "simm"], 2, "did you mean 'sim'"),
        (lambda: ["run", scenario(ring()), "--out", scenario(ring())], 2, "--out"),
        (lambda: ["run", tmp_path / "absent.yaml"], 2, "No such file"),
        (lambda: ["status", "--agent", f"unix:{tmp_path}/none"], 1, "no agent answers"),
    ):
        done = reknit(*arguments())
        assert done.returncode == code and text in done.stderr and "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_missed_expectation_is_said_beside_the_json_and_exits_with_1(scenario):
    missed = scenario(ring(recovery=[], faults=[CUT], expect={"min_restored_ratio": 1}))
    plain, as_json = (reknit("run", missed, "--backend", "sim", *o) for o in ([], ["--json"]))
    assert plain.returncode == as_json.returncode == 1 and json.loads(as_json.stdout)["unmet"]
    for text in (plain.stdout, as_json.stderr):
        assert "Verdict: failed\nexpectation not met: " in text


@pytest.mark.parametrize(
    "fields, code, lines",
    [
        ({}, 0, []),
        ({"verdict": "passed", "notes": ["a plan"]}, 0, ["Verdict: passed", "note: a plan"]),
        (
            {"verdict": "inconclusive", "unchecked": ["blind"]},
            3,
            ["Verdict: inconclusive", "not checked: blind"],
        ),
        ({"unmet": ["broken"]}, 1, ["Verdict: failed", "expectation not met: broken"]),
    ],
)
def test_each_verdict_has_its_exit_code(fields, code, lines, capsys):
    try:
        exited = _report(Result(**fields), None, True, "") or 0
    except SystemExit as stop:
        exited = stop.code
    assert (exited, capsys.readouterr().err.strip().splitlines()) == (code, lines)


def test_names_stay_text_in_tables(sim, scenario):
    done = reknit("--agent", sim.address, "up", scenario(ring(pair("[bold]x"))))
    assert "[bold]x" in done.stdout


@pytest.mark.slow
def test_a_session_at_the_shell(live, scenario, monkeypatch):
    monkeypatch.setenv("REKNIT_AGENT", live.address)
    assert "10.0.1.2 on B" in reknit("up", scenario(ring(pair(standbys="D")))).stdout
    assert json.loads(reknit("fail", "link", "B", "A", "--json").stdout)["outage_ms"] > 0
    assert "down already" in reknit("fail", "link", "A", "B").stderr
    assert "standby-heuristic" in reknit("fail", "router", "red/b").stdout
    wrong = reknit("fail", "node", "b")
    assert wrong.returncode == 2 and "did you mean 'B'" in wrong.stderr
    status = json.loads(reknit("status", "--json").stdout)
    assert (len(status["incidents"]), len(status["faults"]), len(status["networks"])) == (2, 1, 1)
    assert "Down: link A-B" in reknit("status").stdout
    assert "repaired" in reknit("repair", "link", "A", "B").stdout
    with subprocess.Popen([*REKNIT, "events", "--after", "0"], stdout=subprocess.PIPE) as events:
        assert any(b"link A-B repaired" in line for line in events.stdout)
        events.terminate()
    assert reknit("down").returncode == 0
    assert json.loads(reknit("status", "--json").stdout)["networks"] == []


@pytest.fixture
def built(live, monkeypatch):
    monkeypatch.setenv("REKNIT_AGENT", live.address)
    live.create_testbed(ring())
    return live


@pytest.mark.every_backend
def test_exec_passes_on_input_output_and_exit_code(built):
    text = "line\n" * 200_000
    done = reknit("exec", "red/a", "--", "sh", "-c", "cat; echo oops >&2; exit 7", input=text)
    assert (done.returncode, done.stdout, done.stderr) == (7, text, "oops\n")
    assert reknit("exec", "--node", "A", "--", "ls", "/sys/class/net").stdout == "lo\nto-B\nto-D\n"
    assert reknit("exec", "red/a", "--", "echo", "$HOME; x").stdout == "$HOME; x\n"
    assert reknit("exec", "red/a", "--", "no-such-program").returncode == 127
    assert reknit("exec", "red/z", "--", "true").returncode == 2


@pytest.mark.every_backend
def test_exec_hands_ctrl_c_to_the_command(built):
    need("ping")
    command = [*REKNIT, "exec", "red/a", "--", "ping", "-w20", "10.0.1.2"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as ping:
        assert b"PING" in ping.stdout.readline()
        ping.send_signal(signal.SIGINT)
        assert b"packets transmitted" in ping.stdout.read()


@pytest.mark.every_backend
def test_exec_without_a_command_is_a_shell_on_a_terminal(built):
    ours, theirs = pty.openpty()
    with subprocess.Popen([*REKNIT, "exec", "red/b"], stdin=theirs, stdout=theirs) as shell:
        os.write(ours, b"test -t 0 && exit 5\n")
        assert shell.wait(30) == 5
    os.close(ours)
    os.close(theirs)


def test_a_command_ends_with_its_caller_and_a_daemon_with_its_router(built):
    def sleepers():
        """The ids that it knows are those of its router's namespace, so look from outside."""
        names = {pid: Path(f"/proc/{pid}/comm") for pid in descendants(built.pid)}
        with contextlib.suppress(OSError):
            return [pid for pid, name in names.items() if name.read_text() == "sleep\n"]

    command = [*REKNIT, "exec", "red/a", "--", "sleep", "60"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as caller:
        (pid,) = eventually(sleepers)
        caller.kill()
    eventually(lambda: not os.path.exists(f"/proc/{pid}"))
    built.exec(["sh", "-c", "setsid sleep 60 &"], router="red/b")
    (daemon,) = eventually(sleepers)
    built.fail({"router_crash": {"network": "red", "router": "b"}})
    eventually(lambda: not is_running(daemon))


def test_netns_says_that_it_runs_no_image(live):
    assert "are ignored" in live.create_testbed(ring(pair(image="mine"))).testbed.warnings[0]


@pytest.mark.slow
def test_doctor(namespaces):
    done = reknit("doctor")
    assert done.returncode == 0 and "backend netns: ok" in done.stdout


def test_a_pipe_gets_each_figure_whole_on_one_line(capsys):
    figures = [f"{n},312.5 ± 1,450.25 :smile:" for n in range(12)]
    print_table(["Name", *[">Rate"] * 12], [["", *figures]])
    assert capsys.readouterr().out.splitlines()[2].strip() == "  ".join(figures)


def test_a_table_is_folded_to_fit_and_loses_nothing(capsys):
    words = [f"節点{number}" for number in range(60)]
    print_table(["Name", ">Rate"], [["[bold]a", "5"], [" ".join(words), "100\n7"]])
    head, rule, first, *rest = capsys.readouterr().out.splitlines()
    assert first.split() == ["[bold]a", "5"]
    assert {cell_len(line) for line in (head, rule, first, *rest[:2])} == {200}
    assert [word for line in rest for word in line.split() if "節" in word] == words
