"""Outages that the machine may have made are marked, and a campaign plays their runs again."""

import json
from math import inf

import pytest

from reknit.experiments.campaign.records import replayed
from reknit.inputs.specs import Expectation
from reknit.records.bounds import measured_bounds
from reknit.records.outages import measure
from reknit.records.verdict import judge
from reknit.v1.result_pb2 import AffectedLink, Incident, Result
from reknit.witness.noise import Reading, held_up_ns
from support.campaigns import play, rows, write
from support.records import LINE, MS, change_to, record_of, span
from support.scenarios import CUT, ring
from support.system import need_root, samples

AB, BC = ("red", "a-b"), ("red", "b-c")


@pytest.mark.parametrize(
    ("took", "ran", "waited", "helpers_ran", "stolen", "held_up"),
    [
        pytest.param(45, 5, 41, 0, 0, 40, id="others had the processor"),
        pytest.param(45, 5, 1, 0, 30, 31, id="the host had it"),
        pytest.param(6, 5, 1, 0, 10, 1, id="a step of steal is longer than the standstill"),
        pytest.param(300, 300, 90, 0, 0, 0, id="its own threads work"),
        pytest.param(300, 5, 1, 0, 0, 1, id="a plugin sleeps"),
        pytest.param(45, 5, 40, 40, 0, 0, id="its flows had the processor"),
    ],
)
def test_only_the_work_of_others_holds_a_recovery_up(
    took, ran, waited, helpers_ran, stolen, held_up
):
    before = Reading(0, {1: 0}, {1: 0}, {2: 0}, {0: 0, 1: 0})
    after = Reading(took, {1: ran}, {1: waited, 9: 1000}, {2: helpers_ran}, {0: stolen, 1: stolen})
    assert held_up_ns(before, after) == held_up


def cut_for(length_ms, held_up_ms=0, stolen=(), others=(), **more):
    """Give the record and the incident of a cut at 1 s, whose last change is applied after 5 ms."""
    change = change_to(LINE, 1000, 1005, "a-b", *(each.key[1] for each in others))
    change.held_up_ns = held_up_ms * MS
    record = record_of([span(AB, 1000, 1000 + length_ms), *others], [change], **more)
    record.stolen += [tuple(ms * MS for ms in each) for each in stolen]
    links = [AffectedLink(network="red", name="a-b", restored=True)]
    measure(record, change, incident := Incident(links=links), [])
    return record, incident


@pytest.mark.parametrize(
    ("length_ms", "evidence", "noise_ms", "is_noisy"),
    [
        (50, {}, 0, False),
        (50, {"held_up_ms": 10}, 10, False),
        (50, {"held_up_ms": 11}, 11, True),
        (4, {"held_up_ms": 2}, 2, False),
        (50, {"held_up_ms": 90}, 50, True),
        (50, {"held_up_ms": 30, "stalls": [(1001 * MS, 1031 * MS)]}, 30, True),
        (50, {"stalls": [(900 * MS, 990 * MS), (1010 * MS, 1030 * MS)]}, 20, True),
        (300, {"stolen": [(900, 1000, 90), (1100, 1200, 70), (1300, 1400, 90)]}, 70, True),
    ],
)
def test_noise_marks_an_outage_of_which_it_is_a_material_part(
    length_ms, evidence, noise_ms, is_noisy
):
    _, incident = cut_for(length_ms, **evidence)
    assert (incident.outage_ms, incident.noise_ms) == (length_ms, noise_ms)
    assert incident.noisy == bool(incident.warnings) == is_noisy


def test_restored_links_are_marked_while_another_stays_dark():
    _, incident = cut_for(50, 40, others=[span(BC, 1000, 9000, has_ended=False)])
    assert (incident.outage_ms, incident.link_outage_ms, incident.noisy) == (inf, 50, True)


@pytest.mark.parametrize(
    ("held_up_ms", "limit_ms", "verdict"),
    [(0, 20, "failed"), (40, 20, "inconclusive"), (20, 20, "failed"), (40, 60, "passed")],
)
def test_noise_makes_no_pass_and_excuses_only_its_own_length(held_up_ms, limit_ms, verdict):
    record, _ = cut_for(50, held_up_ms)
    expect = Expectation(max_outage_ms=limit_ms)
    judge(result := Result(), expect, measured_bounds(record, expect, 0), {})
    assert result.verdict == verdict


def a_try(outage_ms, is_noisy, unmet=(), error=""):
    figures = {"outage_ms": outage_ms, "noisy_incidents": int(is_noisy)}
    verdict = "failed" if unmet else "passed"
    return {"figures": figures, "error": error, "unmet": [*unmet], "verdict": verdict}


@pytest.mark.parametrize(
    ("tries", "most", "counted"),
    [
        pytest.param([(900, False), (5, False)], 3, 0, id="a bad figure stays"),
        pytest.param([(5, True), (900, False), (5, False)], 3, 1, id="a good one goes"),
        pytest.param([(9, True), (5, True), (70, True), (5, False)], 2, 2, id="the last counts"),
        pytest.param([(70, True), (5, False)], 0, 0, id="no replays"),
        pytest.param([(70, True, (), "it broke"), (5, False)], 3, 0, id="an error stays"),
    ],
)
def test_the_mark_alone_chooses_the_try_that_counts(tries, most, counted):
    record = replayed((a_try(*each) for each in tries).__next__, most)
    outages_ms = [each["outage_ms"] for each in (*record.get("replaced", ()), record["figures"])]
    assert outages_ms == [each[0] for each in tries[: counted + 1]]


def test_a_failure_that_noise_does_not_explain_outlives_its_try():
    record = replayed(iter([a_try(inf, True, ["it never came back"]), a_try(5, False)]).__next__, 3)
    assert record["verdict"] == "failed"
    assert record["unmet"] == ["in replaced try 1, it never came back"]


def stalled(tmp_path, times, **more):
    """Make a scenario whose first recoveries lose the planner's processor for 150 ms."""
    need_root()
    options = {"times": times, "count_in": str(tmp_path / "stalls")}
    return ring(recovery=[{"name": "is-stalled", "options": options}], **more)


def test_a_stall_of_the_planner_in_the_middle_of_a_gap_is_marked(live, tmp_path):
    live.create_testbed(stalled(tmp_path, 1))
    before = samples(live.metrics_url)["reknit_noisy_incidents_total",]
    incident = live.fail(CUT)
    assert incident.noisy and 100 < incident.noise_ms < incident.outage_ms
    assert any("the machine was noisy" in each for each in incident.warnings)
    assert samples(live.metrics_url)["reknit_noisy_incidents_total",] == before + 1


@pytest.mark.parametrize("plugin", ["slow", "toils"])
def test_a_slow_plugin_is_no_noise(live, plugin):
    live.create_testbed(ring(recovery=[plugin, "renovate-fast"]))
    incident = live.fail(CUT)
    assert incident.HasField("noise_ms") and incident.outage_ms - incident.noise_ms > 270


@pytest.mark.slow
@pytest.mark.parametrize("where", ["here", "dask"])
def test_a_campaign_plays_a_stalled_run_again_and_says_so(namespaces, tmp_path, request, where):
    options = ["--scheduler", request.getfixturevalue("dask").address] if where == "dask" else []
    path = write(tmp_path, scenario=stalled(tmp_path, 2, faults=[CUT]), backend="netns", replays=9)
    for _ in ("play", "resume"):
        said = play(path, out := tmp_path / "out", *options).stdout
        (row,), replaced = rows(out), json.loads((out / "runs.jsonl").read_text())["replaced"]
        assert row["noisy_incidents"] == "0" and int(row["replays"]) == len(replaced) >= 2
        assert all(each["noise_ms"] > 100 for each in replaced[:2])
        sentence = f"had 1 run played again, {len(replaced)} times in all"
        assert sentence in said and sentence in (out / "report.html").read_text()


@pytest.mark.slow
def test_a_run_that_is_noisy_in_every_try_counts_and_is_flagged(namespaces, tmp_path):
    study = {"scenario": stalled(tmp_path, 9, faults=[CUT]), "backend": "netns"}
    done = play(write(tmp_path, **study, replays=1), out := tmp_path / "out")
    (row,) = rows(out)
    assert (row["replays"], row["noisy_incidents"]) == ("1", "1")
    assert float(row["outage_ms"]) > float(row["noise_ms"]) > 100
    assert "1 replay, 1 still noisy" in done.stdout and "in every try" in done.stderr
    assert (
        "replays was 1, and is 2" in play(write(tmp_path, **study, replays=2), out, code=2).stderr
    )
