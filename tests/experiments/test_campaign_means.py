"""Means, differences and rankings, on made-up runs whose right answers are known."""

import contextlib
import html
import json
import math
import statistics
from random import Random

import pytest

from reknit.experiments.campaign import tables
from reknit.experiments.campaign.folder import Folder
from reknit.experiments.campaign.records import record_of, to_line
from reknit.experiments.campaign.statistics import Findings
from reknit.experiments.campaign.study import Study
from reknit.experiments.campaign.worker import Finished
from reknit.experiments.report import cells
from reknit.experiments.report.of_campaign import write_report
from reknit.experiments.report.overview import Overview
from reknit.v1.result_pb2 import Incident, Moment, Result, Summary
from support.campaigns import table, write
from support.scenarios import ring

CHAINS = {"recovery": [["renovate-fast"], ["dyn-recovery"]]}
EMBEDDERS = {"networks.embedder": ["shortest-path", "grc"]}
INF = math.inf


def run(warnings=(), broken="", **figures):
    outages = [Incident(outage_ms=figures["outage_ms"])] if "outage_ms" in figures else []
    summary = Summary(**{"accepted": 1, **figures})
    return Result(
        summary=summary, incidents=outages, timeline=[Moment()], warnings=warnings, broken=broken
    )


def runs(name, values, **others):
    return [run(**{name: value}, **others) for value in values]


@pytest.fixture
def made(tmp_path):
    """Gives the overview of a campaign with these results for each point; by default one a seed."""
    with contextlib.ExitStack() as stack:

        def make(*points, **fields):
            usual = {"seeds": [*range(len(points[0]))], "sweep": CHAINS if points[1:] else {}}
            study = Study(write(tmp_path, scenario=ring(), **usual | fields))
            folder = stack.enter_context(contextlib.closing(Folder(tmp_path, study)))
            for number, result in enumerate(each for point in points for each in point):
                folder.add(Finished(number, to_line(record_of(study.job(number), result=result))))
            assert folder.done == study.runs
            tables.write_runs(Findings(study, folder, 0))
            tables.write_summary(findings := Findings(study, folder, 24))
            return Overview(findings)

        yield make


def means(overview, name):
    return [row[-1] for row in overview.means([name]).rows]


def differences(overview, name):
    return [row[-1] for row in overview.differences([name]).rows]


def best(overview, name):
    (row,) = overview.best([name]).rows
    return tuple(row[-2:])


def summary(folder, name):
    return [row for row in table(folder / "summary.csv") if row["metric"] == name]


def test_what_never_came_back_is_counted_in_every_file(made, tmp_path):
    quick, steady = [1] * 37 + [INF] * 3, [50 + n % 2 for n in range(40)]
    plots = [{"name": "spread", "y": "outage_ms"}]
    overview = made(runs("outage_ms", quick), runs("outage_ms", steady), plots=plots)
    assert means(overview, "outage_ms") == ["3 of 40 never came back", "50.5 ± 0.2"]
    assert differences(overview, "outage_ms") == ["0 against 3 of 40 never came back"]
    assert "tell dyn-recovery from renovate-fast" in best(overview, "outage_ms")[1]
    lines = (tmp_path / "runs.jsonl").read_text().splitlines()
    assert json.loads(lines[39], parse_constant=pytest.fail)["figures"]["outage_ms"] == "Infinity"
    assert table(tmp_path / "runs.csv")[39]["outage_ms"] == "Infinity"
    lost, sound = summary(tmp_path, "outage_ms")
    assert (lost["mean"], lost["half_width_95"], lost["never_came_back"]) == ("Infinity", "", "3")
    assert sound["difference"] == "-Infinity"
    write_report(overview)
    page = html.unescape((tmp_path / "report.html").read_text())
    assert "renovate-fast: 3 of 40 never came back" in page and "lacks of 100% is infinite" in page
    assert "infinite" in (tmp_path / "plots/outage_ms.svg").read_text()


def test_a_line_marks_its_infinite_points(made, tmp_path):
    points = [runs("outage_ms", pair) for pair in ((1, 2), (3, INF), (INF, INF))]
    plots = [{"name": "line", "x": "hold_down_s", "y": "outage_ms", "log": True}]
    write_report(made(*points, sweep={"hold_down_s": [0, 1, 2]}, plots=plots))
    page = (tmp_path / "report.html").read_text()
    assert "at 1: 1 of 2 never came back" in page and "on the edge is infinite" in page


def test_coming_back_beats_any_speed(made):
    overview = made(runs("outage_ms", [1, INF] * 10), runs("outage_ms", [900] * 20))
    assert best(overview, "outage_ms") == ("lower", "dyn-recovery")


def test_nines_are_those_of_the_mean_availability(made):
    """Without its perfect runs the first would have two nines, and lose."""
    mostly_perfect, always_flawed = [1] * 19 + [0.99], [0.996] * 20
    points = (runs("availability", each, window_s=9) for each in (mostly_perfect, always_flawed))
    overview = made(*points, metrics=["availability_nines"])
    found = [each.means["availability_nines"].estimate for each in overview.findings.points]
    assert [each.value for each in found] == pytest.approx([-math.log10(x) for x in (5e-4, 4e-3)])
    assert best(overview, "availability_nines") == ("higher", "renovate-fast")


def test_runs_without_downtime_have_no_number_of_nines(made):
    overview = made(runs("availability", [1, 1], window_s=9))
    assert means(overview, "availability_nines") == ["no downtime"]


def test_an_availability_that_a_run_cannot_tell_leaves_no_mean(made, tmp_path):
    sound = runs("availability", [1, 0.9, 1], window_s=9)
    overview = made(sound, [*sound[:2], run()], metrics=["availability"])
    assert means(overview, "availability")[1] == "unknown in 1 of 3"
    assert best(overview, "availability")[1].startswith("not shown")
    assert summary(tmp_path, "availability")[1]["mean"] == ""


def test_n_is_given_where_only_some_runs_have_a_figure(made):
    overview = made([*runs("outage_ms", [4, 4]), run()], runs("outage_ms", [6, 6, 6]))
    assert means(overview, "outage_ms") == ["4 (n = 2)", "6"]
    assert differences(overview, "outage_ms") == ["+2 (+50.0%, n = 2)"]
    assert best(overview, "outage_ms")[1] == "renovate-fast (n = 2)"


@pytest.mark.parametrize(("fields", "text"), [({}, "2.50"), ({"sample": 3}, "2.00 ± 2.48")])
def test_only_a_sample_of_one_workload_has_an_interval(made, fields, text):
    values = [1, 2, 3, 4][: fields.get("sample")]
    overview = made(runs("outage_ms", values), each="link", seeds=[1], **fields)
    assert means(overview, "outage_ms") == [text]


def test_pairs_show_a_difference_that_the_means_hide(made, tmp_path):
    loads, gaps = [10, 500, 90, 1000, 40], [1, 2, 1, 2, 1.5]
    other = [load + gap for load, gap in zip(loads, gaps, strict=True)]
    overview = made(runs("penalty", loads), runs("penalty", other))
    row = summary(tmp_path, "penalty")[1]
    assert float(row["half_width_95"]) > 100 and float(row["difference"]) == 1.5
    width = 2.776 * statistics.stdev(gaps) / math.sqrt(5)
    assert float(row["difference_half_width_95"]) == pytest.approx(width)
    assert best(overview, "penalty") == ("lower", "renovate-fast")


def test_chance_alone_seldom_makes_a_winner(made):
    random, names = Random(1), ("penalty", "revenue", "profit", "restored_mbps", "backup_share")
    points = [[run(**{n: random.gauss(50, 5) for n in names}) for _ in range(8)] for _ in range(80)]
    overview = made(*points, sweep={**CHAINS, "price": [*range(40)]}, metrics=names)
    rows = overview.best(names).rows
    assert len(rows) == 200 and 2 <= sum("not shown" not in row[-1] for row in rows) <= 20


def test_equal_figures_are_a_tie(made):
    overview = made(*[runs("penalty", [1, 2, 3])] * 2)
    assert best(overview, "penalty")[1] == "a tie: renovate-fast, dyn-recovery"


def test_an_embedder_that_refuses_more_is_not_simply_the_best(made):
    generous = runs("penalty", [9, 9], acceptance=1, accepted=4, cost=40)
    picky = runs("penalty", [1, 1], acceptance=0.5, accepted=2, cost=10)
    overview = made(generous, picky, sweep=EMBEDDERS, metrics=["penalty", "cost"])
    assert overview.metrics == ["acceptance", "penalty", "cost"]
    assert differences(overview, "acceptance") == ["-50"]
    assert best(overview, "penalty")[1] == "grc, but it accepts fewer requests"
    assert best(overview, "cost")[1].startswith("not shown")


def test_a_recovery_that_restores_less_is_not_simply_the_quickest(made):
    lazy = runs("link_outage_ms", [1, 1], recovery_efficiency=0.1)
    thorough = runs("link_outage_ms", [5, 5], recovery_efficiency=1)
    text = best(made(lazy, thorough), "link_outage_ms")[1]
    assert text == "renovate-fast, but it restores a smaller share of links"


@pytest.mark.parametrize(
    "mishap", [{"broken": "its thread ended"}, {"warnings": ["plugin mine failed (raised): no"]}]
)
def test_a_run_with_an_error_fails_the_campaign_and_names_no_winner(made, mishap):
    overview = made([*runs("penalty", [1, 1]), run(penalty=99, **mishap)], runs("penalty", [5] * 3))
    assert cells.runs_text(overview.findings.points[0]) == "2 of 3"
    assert means(overview, "penalty")[0] == "1 (n = 2)"
    assert best(overview, "penalty")[1] == "not shown: some runs had an error"
    assert overview.findings.verdict == "failed"


def test_a_rare_warning_is_not_crowded_out(made):
    many = [f"the fault at {n} s struck nothing" for n in range(100)]
    overview = made([run(many), run([*many, "the machine stalled"])])
    warnings = {each.text: each.runs for each in overview.findings.remarks.of("warning")}
    assert warnings[many[0]] == 2 and warnings["the machine stalled"] == 1 and len(warnings) == 3
