"""The plots that a campaign asks for, and the page that sets its figures beside published ones."""

import importlib.util
import re
from statistics import fmean

import pytest
import yaml

from reknit.errors import InvalidInput
from reknit.experiments.campaign.folder import Folder
from reknit.experiments.campaign.statistics import Findings
from reknit.experiments.campaign.study import Study
from reknit.experiments.report import chosen_plots, plots
from support.campaigns import DRAWN, play, table, write
from support.pages import ROOT
from support.scenarios import CUT, pair, ring

SWEPT = {
    "scenario": DRAWN,
    "seeds": [1, 2, 3],
    "sweep": {"requests.bandwidth_mbps": [[1, 3], [4, 6]], "requests.embedder": ["grc", "fbs"]},
    "baseline": {"requests.embedder": "grc"},
}
COST = {"name": "cost", "x": "requests.bandwidth_mbps", "y": "cost"}


@pytest.fixture(scope="module")
def papers():
    spec = importlib.util.spec_from_file_location("papers", ROOT / "benchmarks/papers.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plots")
    play(write(folder, **SWEPT), folder / "out")
    return folder


def series_of(monkeypatch, folder, campaign, plot):
    """Give what is handed to the drawing."""
    given = []
    for name, at in (("lines", 3), ("distributions", 2)):
        monkeypatch.setattr(plots, name, lambda *args, at=at: given.append(args[at]))
    # This process lacks the test plugins, which the runs were played with.
    monkeypatch.setattr("reknit.experiments.campaign.folder.set_aside", lambda *args: None)
    study = Study(write(folder, **campaign, plots=[plot]))
    saved = Folder(folder / "out", study)
    try:
        chosen_plots.chosen_plots(Findings(study, saved, 24))
    finally:
        saved.close()
    return given[0]


def costs(folder, embedder, demands="4 to 6"):
    rows = table(folder / "out/runs.csv")
    wanted = {"requests.embedder": embedder, "requests.bandwidth_mbps": demands}
    return [float(row["cost"]) for row in rows if wanted.items() <= row.items()]


@pytest.mark.slow
def test_lines_and_distributions_have_the_rows_figures(monkeypatch, played):
    lines = series_of(monkeypatch, played, SWEPT, {**COST, "x_scale": 10})
    assert list(lines) == ["grc", "fbs"] and list(lines["fbs"]) == [20, 50]
    assert lines["fbs"][50][0] == pytest.approx(fmean(costs(played, "fbs")))
    where = {"requests.bandwidth_mbps": [1, 3]}
    plot = {"name": "extra", "y": "cost", "change": True, "where": where}
    pairs = zip(costs(played, "fbs", "1 to 3"), costs(played, "grc", "1 to 3"), strict=True)
    expected = sorted(100 * (own / other - 1) for own, other in pairs)
    found = series_of(monkeypatch, played, SWEPT, plot)["fbs"].elements()
    assert sorted(found) == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
def test_series_of_a_run_are_drawn(monkeypatch, tmp_path):
    faults = [{**CUT, "at_s": 1, "duration_s": 1}]
    campaign = {"scenario": ring(pair(lifetime_s=10), faults=faults, recovery=[])}
    wanted = [{"name": name, "y": name} for name in ("failed_at_once", "nines_of_failed")]
    wanted += [{"name": "none", "x": "stage", "y": "penalty_by_stage"}]
    play(write(tmp_path, **campaign, plots=wanted), out := tmp_path / "out")
    assert len(list(out.glob("plots/chosen/*.svg"))) == 2
    assert "No run has the figures of none" in (out / "report.html").read_text()
    assert series_of(monkeypatch, tmp_path, campaign, wanted[0]) == {"": {0: 9, 1: 1}}
    assert series_of(monkeypatch, tmp_path, campaign, wanted[1]) == {"": {1: 1}}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"name": "../cost"}, r"plots\[0\].name: is required, of letters"),
        ({"x": "requests.embedder"}, "must have numbers"),
        ({"x": "requests.count"}, "swept field"),
        ({"y": "cots"}, "did you mean 'cost'"),
        ({"y": []}, r"y: is required"),
        ({"y": "failed_at_once"}, "figure 'failed_at_once'"),
        ({"x": "stage"}, "figure 'cost'"),
        ({"x": "stage", "y": "whole_by_stage", "change": True}, "is not known for"),
        ({"where": {"requests.embedder": "sbs"}}, "swept value 'sbs'"),
        ({"x_scale": 0}, "x_scale"),
    ],
)
def test_a_bad_plot_is_refused_before_any_run(tmp_path, changes, complaint):
    with pytest.raises(InvalidInput, match=complaint):
        Study(write(tmp_path, **SWEPT, plots=[{**COST, **changes}]))


@pytest.mark.slow
def test_the_page_gets_the_change_that_the_rows_have(papers, played):
    change = 100 * (sum(costs(played, "fbs")) / sum(costs(played, "grc")) - 1)
    claims = {"t": [["1", "cost", "less", "out | cost | fbs; 4 to 6 | grc"]]}
    page = papers.rewritten("<!-- t -->\n\n| old |\n\nMore.\n", claims, played)
    assert f"| +{change:.1f} ± " in page and "old" not in page and page.endswith("|\n\nMore.\n")
    assert papers.rewritten(page, claims, played) == page


@pytest.mark.parametrize(
    ("published", "mean", "width", "verdict"),
    [
        ("-3%", -2.4, 0.2, "agrees"),
        ("-3%", -2.2, 0.2, "differs"),
        ("-3%", 1, 9, "inconclusive"),
        ("11.87 ± 6.39%", 4, 1, "differs"),
        ("-40 to -50%", -45, 1, "agrees"),
        ("under 10%", 12, 1, "differs"),
        ("rises", 5, 6, "inconclusive"),
        ("less", 5, 4, "differs"),
        ("+5%", 5, None, "inconclusive"),
        ("very close", 5, 1, ""),
    ],
)
def test_verdicts(papers, published, mean, width, verdict):
    assert papers.verdict(published, mean, width) == verdict


def test_the_page_has_every_claim_and_every_campaign(papers):
    page = (ROOT / "docs/papers.md").read_text()
    claims = [row for rows in yaml.safe_load(papers.CLAIMS.read_text()).values() for row in rows]
    assert [shows for _, shows, *_ in claims if f"| {shows} |" not in page] == []
    named = set(re.findall(r"examples/papers/([\w-]+)\.yaml", page))
    assert named == {path.stem for path in ROOT.glob("examples/papers/*.yaml")}
