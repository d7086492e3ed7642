"""Users' checks, `ready`, and the evidence that a run keeps."""

import json
import math
from xml.etree import ElementTree

import pytest

from reknit.errors import WrongState
from support import browser
from support.campaigns import play, table, write
from support.endpoints import behind
from support.scenarios import CUT, pair, ring
from support.system import eventually, reknit, samples

PING = "ping -nqc1 -W0.05 db"
DB = {"network": "red", "endpoint": "db"}
HOSTILE = "<img src=x onerror=alert(1)>&]]>"


def checked(*checks, db=None, **more):
    network = behind(pair(), False, pc="a", db={"router": "b", **(db or {})})
    named = [{"name": f"c{n}", "where": "red/pc", **each} for n, each in enumerate(checks)]
    return ring(network, checks=named, **more)


@pytest.mark.with_docker
def test_checks_decide_the_run_and_report_figures(live):
    checks = (
        {"command": "echo late >> /tmp/order; cat /tmp/order; exit 3"},
        {"command": "echo early > /tmp/order", "at_s": 0.2},
        {"command": 'echo no >&2; echo "{\\"seed\\": $REKNIT_SEED}"', "where": "red/a"},
        {"command": "echo waiting; sleep 60", "timeout_s": 0.5},
    )
    result = live.run_scenario(checked(*checks, seed=7))
    assert [each.passed for each in result.checks] == [False, True, True, False]
    assert result.checks[0].output == "early\nlate\n" and result.figures == {"c2.seed": 7}
    assert result.verdict == "failed" and result.summary.failed_checks == 2
    assert result.unmet == [
        "check c0 failed: it ended with exit code 3, and wrote: early late",
        "check c3 failed: it timed out after 0.5 s, and wrote: waiting",
    ]
    assert samples(live.metrics_url)["reknit_check_figure", "c2", "seed"] == 7


def test_a_repeated_check_gives_the_outage_of_each_fault(live):
    faults = [{"at_s": 0.3, **CUT}, {"at_s": 0.9, "duration_s": 0.6, "endpoint_crash": DB}]
    repeated = [{"command": PING, "every_s": 0.1, "max_failing_s": most} for most in (1, 0.3)]
    result = live.run_scenario(checked(*repeated, faults=faults))
    assert [each.passed for each in result.checks] == [True, False]
    assert result.checks[0].longest_failing_s == pytest.approx(0.6, abs=0.2)
    assert result.faults[1].check_outages_s["c0"] == result.checks[0].longest_failing_s
    assert result.incidents[0].check_outages_s["c0"] < 0.25


def test_a_check_that_never_recovers_fails_whatever_it_is_allowed(live):
    scenario = checked({"command": PING, "every_s": 0.1, "max_failing_s": 1.5}, faults=[CUT])
    result = live.run_scenario({**scenario, "recovery": []})
    assert result.verdict == "failed" and result.checks[0].failures >= 14
    assert result.checks[0].longest_failing_s == math.inf
    assert result.incidents[0].check_outages_s["c0"] == math.inf


def test_a_check_that_cannot_run_fails(live):
    scenario = checked({"command": "true", "where": "red/db"}, faults=[{"endpoint_freeze": DB}])
    assert "endpoint red/db is frozen" in live.run_scenario(scenario).unmet[0]
    scenario["networks"][0]["links"][0]["bandwidth_mbps"] = 1e6
    assert live.run_scenario(scenario).unmet == ["check c0 never ran: network red was not there"]


def test_checks_keep_to_the_life_of_their_network(live):
    scenario = checked({"command": f"{PING} > $REKNIT_OUT/last", "every_s": 0.1}, duration_s=1.5)
    scenario["networks"][0] |= {"arrive_s": 0.2, "lifetime_s": 0.8}
    parts = []
    result = live.run_scenario(scenario, on_file=parts.append)
    assert result.verdict == "passed" and 2 <= result.checks[0].runs <= 9
    assert [each.path for each in parts] == ["files/red/pc/last"]


def test_on_sim_checks_are_inconclusive(sim):
    result = sim.run_scenario(checked({"command": "true"}))
    assert (result.verdict, list(result.checks)) == ("inconclusive", [])
    assert result.unchecked == ["check c0 was not run: sim runs no commands"]
    failing = checked({"command": "true"}, faults=[CUT], recovery=[], expect={})
    assert sim.run_scenario(failing).verdict == "failed"


def test_the_clock_waits_for_ready(live):
    db = {"command": ["sh", "-c", "sleep 0.7; echo > /tmp/up; sleep 60"], "ready": "cat /tmp/up"}
    scenario = checked({"command": "cat /tmp/up", "where": "red/db", "at_s": 0}, db=db)
    assert live.run_scenario(scenario).verdict == "passed"


@pytest.mark.parametrize(
    ("script", "why"),
    [
        ("sleep 60", "`ready` still failed after 1 s"),
        ("exit 4", "its command ended with exit code 4"),
    ],
)
def test_an_endpoint_that_is_never_ready_ends_the_run(live, script, why):
    command = ["sh", "-c", f"echo no disk; {script}"]
    db = {"command": command, "ready": "echo refused; false", "ready_timeout_s": 1}
    with pytest.raises(WrongState) as raised:
        live.run_scenario(checked(db=db))
    said = "its command wrote: no disk; `ready` wrote: refused"
    assert str(raised.value) == f"endpoint red/db is not ready: {why}; {said}"


def test_a_command_that_fails_by_itself_fails_a_run_that_is_judged(live):
    scenario = checked(db={"command": ["sh", "-c", "echo oops; exit 5"]}, duration_s=0.3)
    assert not live.run_scenario(scenario).verdict
    result = live.run_scenario({**scenario, "expect": {}})
    assert result.unmet == ["the command of endpoint red/db ended with exit code 5: oops"]


@pytest.mark.with_docker
def test_logs_are_bounded_and_links_are_not_followed(live):
    script = """busybox seq 200000; cd $REKNIT_OUT; mkdir d; echo 1 > d/one; busybox mkfifo pipe
    busybox ln -s /etc/passwd link; busybox ln -s /etc folder; echo > /tmp/up"""
    db, parts = {"command": ["sh", "-c", script], "ready": "test -e /tmp/up"}, []
    live.run_scenario(checked(db=db, duration_s=0.3), on_file=parts.append)
    files = {each.path: each.data for each in parts}
    assert list(files) == ["files/red/db/d/one", "logs/red/db.log"]
    assert files["logs/red/db.log"].endswith(b"\n200000\n") and len(parts[1].data) < 263_000


@pytest.mark.slow
def test_names_and_output_stay_text(live, tmp_path):
    output = f"printf '%s\\033\\0\\377\\n' '{HOSTILE}'; echo > $REKNIT_OUT/x; false"
    scenario = checked({"name": HOSTILE, "command": output, "every_s": 0.1, "where": "red/../x"})
    scenario["networks"][0]["endpoints"][0]["name"] = "../x"
    live.create_testbed(scenario)
    with browser.opened(live.page_url) as page:
        eventually(lambda: page.inner_text("#checks").count(HOSTILE) == 2)
        live.inject({"virtual_link_down": {"network": "red", "link": "a-b"}})
        eventually(lambda: "10 of 10, but cut" in page.inner_text("#network"))
        assert not page.query_selector("img") and not page.complaints
    (file := tmp_path / "s.json").write_text(json.dumps(scenario))
    done = reknit("run", file, "--out", tmp_path / "out", "--junit", tmp_path / "j.xml")
    assert done.returncode == 1
    assert (tmp_path / "out/files/red/%2E.%2Fx/x").exists()
    with browser.opened((tmp_path / "out/report.html").as_uri()) as page:
        assert HOSTILE in page.inner_text("body") and not page.query_selector("img[src=x]")
    suite = ElementTree.parse(tmp_path / "j.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    assert suite[0].get("name") == HOSTILE and HOSTILE in suite[0].find("failure").text


def test_junit_never_shows_an_unjudged_run_as_passed(tmp_path):
    file, junit = tmp_path / "s.json", tmp_path / "j.xml"
    for scenario, code, outcomes in (
        (ring(expect={}), 0, []),
        (ring(), 0, ["skipped"]),
        (checked({"command": "true"}), 3, ["skipped"]),
        (ring(faults=[CUT], recovery=[], expect={}), 1, ["failure"]),
        (checked({"command": ""}), 2, ["error"]),
    ):
        file.write_text(json.dumps(scenario))
        assert reknit("run", file, "--backend", "sim", "--junit", junit).returncode == code
        (case,) = ElementTree.parse(junit).iter("testcase")
        assert [each.tag for each in case if each.tag != "system-out"] == outcomes


@pytest.mark.slow
def test_a_campaign_fails_each_endpoint_and_keeps_the_figures(namespaces, tmp_path):
    figures = """echo '{"../up": 2, "=1+1": 3}'"""
    scenario = checked({"command": f"{PING} && {figures}"})
    scenario["networks"][0]["endpoints"].append({"name": "idle", "router": "b"})
    study = write(
        tmp_path, scenario=scenario, backend="netns", each="endpoint", metrics=["c0.../up"]
    )
    play(study, out := tmp_path / "out", "--junit", tmp_path / "j.xml", code=1)
    assert [(row["fault"], row["verdict"], row["c0.../up"]) for row in table(out / "runs.csv")] == [
        ("endpoint red/pc", "failed", ""),
        ("endpoint red/db", "failed", ""),
        ("endpoint red/idle", "passed", "2"),
    ]
    assert [each.parts[-4] for each in out.glob("runs/*/logs/red/pc.log")] == ["2"]
    assert len([*out.glob("plots/figure-*.svg")]) == 1
    assert ElementTree.parse(tmp_path / "j.xml").find("testsuite").get("failures") == "2"
