"""Campaigns from the command line: the same rows however they are made."""

import json
import os
import signal
import socket
import statistics
import time
from types import SimpleNamespace

import pytest

from support.campaigns import DRAWN, play, rows, saved, start, table, write
from support.scenarios import CUT, pair, ring
from support.system import descendants, eventually, is_running, reknit

pytestmark = pytest.mark.slow
LOSSY = {"link_impair": {"a": "A", "b": "B", "loss_percent": 50}}
CHAINS = [["renovate-fast"], ["dyn-recovery"], [{"name": "slow", "options": {"seconds": 0.05}}]]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A campaign of 72 runs, played by one worker."""
    folder = tmp_path_factory.mktemp("study")
    sweep, baseline = {"recovery": CHAINS}, {"recovery": CHAINS[0]}
    path = write(
        folder, scenario=DRAWN, each="node", seeds=[1, 2, 3], sweep=sweep, baseline=baseline
    )
    play(path, folder / "out", "--workers", 1)
    return SimpleNamespace(path=path, out=folder / "out", rows=rows(folder / "out"))


def test_rows_are_in_order_and_strategies_meet_the_same_faults(study):
    assert [row["run"] for row in study.rows] == [str(n) for n in range(1, 73)]
    given = [[row[n] for n in ("seed", "fault", "revenue", "affected_mbps")] for row in study.rows]
    assert given[:24] == given[24:48] == given[48:] and given[:8] != given[8:16]
    assert study.rows[0]["fault"] == "node n0" and study.rows[-1]["recovery"].startswith("slow")
    assert not any(row["error"] or row["outage_ms"] for row in study.rows)


def test_a_mean_is_over_the_seeds_and_a_change_is_paired(study):
    def totals(first):
        restored = [int(row["restored_links"]) for row in study.rows[first : first + 24]]
        return [sum(restored[at : at + 8]) for at in (0, 8, 16)]

    summary = [r for r in table(study.out / "summary.csv") if r["metric"] == "restored_links"][2]
    means = [total / 8 for total in totals(48)]
    ratio = sum(totals(48)) / sum(totals(0))
    residuals = [own - ratio * other for own, other in zip(totals(48), totals(0), strict=True)]
    widths = [4.303 * statistics.stdev(values) / 3**0.5 for values in (means, residuals)]
    names = "mean", "half_width_95", "change", "change_half_width_95"
    assert [float(summary[name]) for name in names] == pytest.approx(
        [statistics.fmean(means), widths[0], ratio - 1, widths[1] / statistics.fmean(totals(0))]
    )
    assert ratio < 1


def test_two_workers_give_the_same_rows(study, tmp_path):
    play(study.path, tmp_path, "--workers", 2)
    assert rows(tmp_path) == study.rows


def test_a_saved_run_repeats_on_an_agent(study):
    row = max(study.rows[8:24], key=lambda row: int(row["restored_links"]))
    summary = json.loads(reknit("run", study.out, "--number", row["run"], "--json").stdout)[
        "summary"
    ]
    for name in ("revenue", "cost", "affected_links", "restored_mbps", "recovery_cost"):
        assert summary[name] == float(row[name]) > 0


def test_a_killed_campaign_does_only_what_is_missing(study, tmp_path):
    campaign = start(study.path, tmp_path, "--workers", 2)
    eventually(lambda: saved(tmp_path) >= 36, 60)
    workers = descendants(campaign.pid)
    campaign.kill()
    campaign.wait()
    eventually(lambda: not any(map(is_running, workers)))
    journal, before = tmp_path / "runs.jsonl", saved(tmp_path)
    journal.write_bytes(kept := journal.read_bytes()[:-9])  # As if it had been writing.
    assert before < 72 and f"{before - 1} of 72" in play(study.path, tmp_path).stderr
    assert rows(tmp_path) == study.rows
    assert journal.read_bytes().startswith(kept) and saved(tmp_path) == 73


def test_a_killed_worker_loses_no_run(study, tmp_path):
    campaign = start(study.path, tmp_path, "--workers", 1)
    eventually(lambda: saved(tmp_path) >= 50, 60)
    os.kill(descendants(campaign.pid)[0], signal.SIGKILL)
    assert campaign.wait(60) == 0 and rows(tmp_path) == study.rows


def test_dask_gives_the_same_rows_even_if_a_worker_is_killed(study, dask, tmp_path):
    play(study.path, tmp_path / "whole", "--scheduler", dask.address)
    assert rows(tmp_path / "whole") == study.rows
    assert all(descendants(worker.pid) for worker in dask.workers)  # Each has played some.
    campaign = start(study.path, out := tmp_path / "killed", "--scheduler", dask.address)
    eventually(lambda: saved(out) >= 10, 60)
    dask.workers[0].kill()
    assert saved(out) < 72 and campaign.wait(90) == 0 and rows(out) == study.rows


def test_a_folder_of_another_campaign_is_refused_and_left_alone(study, tmp_path):
    before = (study.out / "runs.jsonl").read_bytes()
    other = write(tmp_path, scenario=DRAWN, each="link")
    said = play(other, study.out, code=2).stderr
    assert "holds a different campaign (each was" in said and 'and is "link"' in said
    assert (study.out / "runs.jsonl").read_bytes() == before
    (tmp_path / "runs.csv").write_text("mine")
    assert "something else" in play(other, tmp_path, code=2).stderr


def test_the_refusal_names_the_field_that_changed(tmp_path):
    (links := tmp_path / "links.csv").write_text("from,to,mbps\nA,B,50\n")
    path = write(tmp_path, scenario=ring(substrate={"source": "links.csv"}))
    play(path, out := tmp_path / "out")
    before = (out / "runs.jsonl").read_bytes()
    links.write_text("from,to,mbps\nA,B,60\n")
    said = play(path, out, code=2).stderr
    assert "scenario.substrate.links[0].capacity_mbps was 50.0, and is 60.0" in said
    links.write_text("from,to,mbps,owner\nA,B,50,us\n")
    assert "links[0].attributes was not set" in play(path, out, code=2).stderr
    links.write_text("from,to,mbps,owner\nA,B,50,\n")  # Only its warning is new.
    assert "a file that it reads has changed" in play(path, out, code=2).stderr
    links.write_text("from,to,mbps\nA,B,50\n")
    play(path, out)
    assert (out / "runs.jsonl").read_bytes() == before


def test_a_failing_run_is_a_row_with_its_error(tmp_path):
    chains = [[name] for name in ("raises", "exits", "loops", "overbooks", "renovate-fast")]
    scenario = ring(faults=[CUT], plugin_deadline_s=0.5)
    path = write(tmp_path, scenario=scenario, sweep={"recovery": chains})
    assert "4 runs failed" in play(path, tmp_path, code=1).stderr
    causes = ("out of ideas", "exit code 3", "no answer in 0.5 s", "does not fit")
    *failed, sound = rows(tmp_path)
    assert all(cause in row["error"] for cause, row in zip(causes, failed, strict=True))
    assert (sound["error"], sound["restored_links"]) == ("", "1")
    assert {row["recovery"] for row in table(tmp_path / "summary.csv")} == {"renovate-fast"}


def test_a_live_campaign_waits_for_its_turn_and_measures(namespaces, tmp_path):
    path = write(tmp_path, scenario=ring(pair(hosts="AC")), each="link", backend="netns")
    with socket.socket(socket.AF_UNIX) as turn:
        turn.bind("\0reknit-live-run")  # As another campaign's run would.
        campaign = start(path, tmp_path / "x")
        eventually(lambda: descendants(campaign.pid))
        time.sleep(4)
        assert saved(tmp_path / "x") == 0
    assert campaign.wait(90) == 0
    hit = [row for row in rows(tmp_path / "x") if row["affected_links"] == "1"]
    assert len(hit) == 2 and all(0 < float(row["outage_ms"]) < 500 for row in hit)
    assert [float(row["measured_mbps"]) for row in hit] == pytest.approx([10, 10], rel=0.1)
    assert (tmp_path / "x" / "plots" / "outage.svg").exists()


def test_routers_that_are_not_there_do_not_count_and_an_idle_sweep_is_said(tmp_path):
    networks = pair("gone", lifetime_s=1), pair("wide", mbps=500), pair("late", arrive_s=2)
    scenario = ring(*networks)
    for link in scenario["substrate"]["links"]:
        link["capacity_mbps"] = 100
    sweep = {"substrate.defaults.capacity_mbps": [10, 20]}
    done = play(write(tmp_path, scenario=scenario, each="router", sweep=sweep), tmp_path)
    assert [row["affected_links"] for row in rows(tmp_path)] == ["", "", "1", "1"] * 2
    assert "= 10 and 20 give the same scenario" in done.stderr


@pytest.mark.parametrize(
    ("chains", "faults", "code", "verdicts"),
    [
        ([["renovate-fast"]], [CUT], 0, ["passed"]),
        ([["renovate-fast"], []], [CUT], 1, ["passed", "failed"]),
        ([["renovate-fast"]], [LOSSY], 3, ["inconclusive"]),
    ],
)
def test_the_exit_code_is_that_of_the_worst_verdict(tmp_path, chains, faults, code, verdicts):
    scenario = ring(faults=faults, duration_s=20, expect={"max_outage_ms": 50})
    path = write(tmp_path, scenario=scenario, sweep={"recovery": chains})
    for _ in range(2):  # The second plays nothing.
        assert f"Verdict: {verdicts[-1]}" in play(path, tmp_path, code=code).stdout
    assert [(r["verdict"], r["window_s"]) for r in rows(tmp_path)] == [(v, "20") for v in verdicts]
    assert f"Verdict: {verdicts[-1]}" in (tmp_path / "report.html").read_text()


def test_the_warnings_and_notes_of_runs_reach_the_output_once(tmp_path):
    scenario = ring(faults=[CUT, CUT | {"at_s": 1}], recovery=[])
    said = play(write(tmp_path, scenario=scenario, seeds=[1, 2, 3]), tmp_path).stderr
    for text in (said, (tmp_path / "report.html").read_text()):
        assert text.count("already down") == text.count("set duration_s") == 1
    assert "already down, or gone (3 runs, first in run 1)" in said
    assert all("already down" in r["warnings"] and not r["availability"] for r in rows(tmp_path))


def test_a_live_run_that_never_recovers_stays_in_its_mean(namespaces, tmp_path):
    scenario = ring(faults=[CUT | {"at_s": 0.2}], duration_s=1, expect={"max_outage_ms": 500})
    sweep = {"recovery": [["renovate-fast"], []]}
    path = write(tmp_path, scenario=scenario, sweep=sweep, backend="netns")
    assert "1 of 1 never came back" in play(path, tmp_path, code=1).stdout
    back, dead = rows(tmp_path)
    assert 0 < float(back["link_outage_ms"]) <= float(back["outage_ms"]) < 500
    assert (dead["outage_ms"], dead["link_outage_ms"]) == ("Infinity", "")
    assert (back["verdict"], dead["verdict"]) == ("passed", "failed")
    assert float(dead["measured_availability"]) == pytest.approx(0.2, abs=0.1)
