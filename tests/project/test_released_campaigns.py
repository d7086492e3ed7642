"""Campaigns that a release wrote still open. Its runs are those of other code."""

import json
import shutil
from pathlib import Path

import pytest

from support.campaigns import play, rows
from support.pages import ROOT
from support.system import reknit

V1 = ROOT / "tests" / "released" / "v1"


def files(folder):
    paths = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def changed(stored, now):
    """Name the columns in which a stored row has a figure, and a new one has another."""
    pairs = zip(stored, now, strict=True)
    return {name for old, new in pairs for name, cell in old.items() if cell and new[name] != cell}


def summary_of(folder, *options):
    done = reknit("run", folder, "--number", 1, "--json", *options)
    assert done.returncode == 0 and "may come out differently: reknit is" in done.stderr
    return json.loads(done.stdout)["summary"]


def test_a_half_played_campaign_is_finished_and_its_runs_repeat(tmp_path):
    folder = shutil.copytree(V1 / "study", tmp_path / "study")
    lines = (folder / "runs.jsonl").read_text().splitlines(keepends=True)
    (folder / "runs.jsonl").write_text("".join(lines[:5]))
    stored = rows(folder)
    assert summary_of(folder)["restored_links"] == int(stored[0]["restored_links"]) == 2
    assert "other code played 5 saved runs" in play(V1 / "campaign.yaml", folder).stderr
    assert changed(stored, rows(folder)) == set()


@pytest.mark.slow
def test_a_finished_campaign_is_kept_whole_beside_its_new_runs(tmp_path):
    stored = V1 / "campaigns/sweep"
    folder = shutil.copytree(stored, tmp_path / "sweep")
    assert "Which is best" in play(V1 / "campaigns/sweep.yaml", folder).stdout
    assert files(folder / "set-aside/1") == files(stored)
    assert changed(rows(stored), rows(folder)) == set() and (folder / "report.html").exists()
    assert summary_of(folder / "set-aside/1")["revenue"] == float(rows(stored)[0]["revenue"])


@pytest.mark.slow
def test_a_live_run_repeats_on_sim():
    assert summary_of(V1 / "campaigns/live", "--backend", "sim")["restored_mbps"] == 10


@pytest.mark.slow
def test_a_live_campaign_is_measured_and_confirmed_anew(namespaces, tmp_path):
    stored = V1 / "campaigns/live"
    folder = shutil.copytree(stored, tmp_path / "live")
    assert "confirming run 1" in play(V1 / "campaigns/live.yaml", folder, "--confirm", 1).stderr
    assert files(folder / "set-aside/1") == files(stored)
    (row,) = rows(folder)
    assert row["restored_links"] == "1" and float(row["link_outage_ms"]) > 0
