"""Reports load in a browser with no network, and users' text stays text."""

import base64
import html
import json
import math
import re
from xml.etree import ElementTree

import pytest
from google.protobuf import json_format

from reknit.cli.tables import print_result
from reknit.experiments.report.of_run import write_report
from reknit.v1.result_pb2 import Result
from reknit.wording import failure_text
from support import browser
from support.campaigns import play, table, write
from support.pages import ROOT
from support.scenarios import CUT, pair, ring
from support.system import reknit

pytestmark = pytest.mark.slow
RELEASED = ROOT / "tests" / "released"
NODES = ["<script>console.log(1)</script>", "$x^{", "Zürich", "D"]
FORMULA = '=HYPERLINK("x")'
SCENARIO = {
    "substrate": {
        "nodes": [{"name": name} for name in NODES],
        "links": [{"a": a, "b": b} for a, b in zip(NODES, NODES[1:] + NODES, strict=False)],
    },
    "networks": [pair(hosts=NODES)],
}


def opened(folder):
    """Give the page's text, and the text of each plot."""
    dom, console = browser.load(folder / "report.html")
    assert console == [] and "<script" not in dom
    assert all(
        url.startswith(("data:", "plots/")) for url in re.findall(r'(?:src|href)="(.*?)"', dom)
    )
    inline = [base64.b64decode(data).decode() for data in re.findall(r'base64,(.*?)"', dom)]
    files = {file.stem: file.read_text() for file in folder.glob("plots/*.svg")}
    assert sorted(inline) == sorted(files.values())
    plots = {name: " ".join(ElementTree.fromstring(svg).itertext()) for name, svg in files.items()}
    return html.unescape(dom), plots


def test_the_browser_would_report_an_error(tmp_path):
    (tmp_path / "page.html").write_text("<script>missing()</script>")
    assert "missing is not defined" in browser.load(tmp_path / "page.html")[1][0]


def test_a_campaign_has_means_curves_and_a_map(tmp_path):
    sweep = {"networks.name": [FORMULA], "networks.links.bandwidth_mbps": [10, 20, 40]}
    fields = {"each": "node", "seeds": [1, 2], "title": "<b>A & B</b>"}
    play(write(tmp_path, scenario=SCENARIO, sweep=sweep, **fields), tmp_path)
    text, plots = opened(tmp_path)
    assert "<h1><b>A & B</b></h1>" in text and f"node {NODES[0]}" in text
    assert "<b>A" not in (tmp_path / "report.html").read_text()
    assert "Restored bandwidth, planned (Mbit/s)" in plots["restored_mbps"]
    assert "(s)" in plots["bandwidth"] and "$x^{" in plots["map-affected"]
    assert "outage" not in plots and "Nothing was measured" in text
    for name in ("runs.csv", "summary.csv"):
        assert table(tmp_path / name)[0]["networks.name"] == f"'{FORMULA}"


def test_one_run_has_the_topology_before_and_after(tmp_path):
    scenario = {**SCENARIO, "faults": [{"at_s": 1, "link_down": {"a": NODES[0], "b": NODES[1]}}]}
    (path := tmp_path / "one.json").write_text(json.dumps(scenario))
    assert reknit("run", path, "--backend", "sim", "--out", tmp_path).returncode == 0
    text, plots = opened(tmp_path)
    assert "1 of 1" in text and "Zürich" in plots["before"] and "Zürich" in plots["after"]
    marked = ["#c62828" in (tmp_path / f"plots/{n}.svg").read_text() for n in ("before", "after")]
    assert marked == [False, True]


def test_the_report_has_the_verdict_every_fault_and_the_map_as_it_ends(sim, tmp_path):
    faults = [
        {**CUT, "at_s": 1, "duration_s": 1},
        {"at_s": 3, "duration_s": 0.5, "link_impair": {"a": "C", "b": "D", "loss_percent": 5}},
        {"at_s": 4, "duration_s": 2, "silent": True, "link_down": {"a": "B", "b": "C"}},
    ]
    result = sim.run_scenario(ring(faults=faults))
    result.verdict, result.unchecked[:] = "inconclusive", ["<i>blind</i>"]
    result.summary.availability, result.summary.window_s = 0.99993, 20
    result.coverage.unwatched_s = 0.35
    write_report(result, tmp_path, "A run")
    with browser.opened((tmp_path / "report.html").as_uri()) as page:
        top, text = page.inner_text("h1 + .verdict"), page.inner_text("body")
    assert top.startswith("Verdict: inconclusive") and "not checked: <i>blind</i>" in top
    assert "over 20 s: 99.993% planned" in text and "planned\t99.993%" in text
    assert "Nothing is known of 350.0 ms" in text and "1\tlink A-B\t1.00 s\t1 of 1" in text
    assert "link C-D (5% loss)\t3.00 s\t3.50 s" in text
    assert "silent link B-C\t4.00 s\t6.00 s" in text
    assert "#c62828" not in (tmp_path / "plots/after.svg").read_text()
    assert "end or repair" in (tmp_path / "plots/bandwidth.svg").read_text()


def test_what_has_not_come_back_is_said_in_words(sim, tmp_path):
    result = sim.run_scenario(ring(recovery=[], faults=[{**CUT, "at_s": 1}]))
    (incident,) = result.incidents
    incident.outage_ms = incident.link_outage_ms = result.summary.outage_ms = math.inf
    incident.predicted_outage_ms, result.coverage.shortest_visible_ms = 4, 2
    trace = {"step_s": 1, "rate_mbps": [5, 0], "delay_ms": [1, 0]}
    incident.flows.add(network="red", name="f", outage_ms=math.inf, trace=trace)
    result.flows.add(network="red", name="f", outage_ms=math.inf, trace=trace)
    result.blackouts.add(network="red", link="a-b", duration_ms=900, outage_ms=math.inf)
    write_report(result, tmp_path, "A run")
    with browser.opened((tmp_path / "report.html").as_uri()) as page:
        text = page.inner_text("body")
    assert len(re.findall(r"\tnot back", text)) >= 5 and not re.search(r"\b(inf|nan)\b", text)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/results/*.json")), ids=lambda p: p.stem)
def test_a_released_result_is_still_shown(path, tmp_path, capsys):
    result = json_format.Parse(path.read_text(), Result())
    print_result(result)
    write_report(result, tmp_path, "Stored")
    failed = failure_text(result.incidents[0].failed)
    assert failed[:20] in capsys.readouterr().out
    assert failed in (tmp_path / "report.html").read_text()


def test_a_released_result_claims_no_more_than_it_measured(tmp_path):
    """Its network died for good, and a silent cut came before."""
    path = RELEASED / "v1/803d50e/result.json"
    stored = json_format.Parse(path.read_text(), Result())
    write_report(stored, tmp_path, "Stored")
    with browser.opened((tmp_path / "report.html").as_uri()) as page:
        text = page.inner_text("body")
    assert stored.summary.availability == 1 and stored.summary.outage_ms < 1000
    assert "of an earlier release" in text and "Verdict: failed" in text
    assert "Availability" not in text and "Outage, measured" not in text
    assert "silent link A-C\t4.00 s\t4.20 s" in text and "\tOn links\t" in text


def far_scenario():
    scenario = ring(controller={"node": "C", "processing_ms": 4})
    for link, delay_ms in zip(scenario["substrate"]["links"], (5, 2, 3, 4), strict=True):
        link["delay_ms"] = delay_ms
    return scenario


def test_a_live_run_plots_predicted_against_measured(namespaces, tmp_path):
    (path := tmp_path / "far.json").write_text(json.dumps(far_scenario() | {"faults": [CUT]}))
    done = reknit("run", path, "--out", tmp_path)
    assert "Predicted" in done.stdout and "22.0 ms" in done.stdout and "Delay is by" in done.stdout
    text, plots = opened(tmp_path)
    assert "Predicted outage, planned (ms)" in plots["prediction"] and "Delay is by" in text


def test_a_campaign_screens_on_sim_and_confirms_the_worst_with_packets(namespaces, tmp_path):
    sweep = {"controller.node": ["C", "A"]}
    path = write(tmp_path, scenario=far_scenario(), each="link-or-node", sweep=sweep)
    assert "Confirmed" not in play(path, tmp_path).stdout
    runs = table(tmp_path / "runs.csv")
    assert len(runs) == 16 and {run["fault"][:4] for run in runs} == {"link", "node"}
    worst = max(runs, key=lambda run: float(run["predicted_outage_ms"] or 0))
    assert "without --confirm" in play(path, tmp_path, "--confirm-on", "netns", code=2).stderr
    assert "netns" in play(path, tmp_path, "--confirm", 1, "--confirm-on", "sim", code=2).stderr
    assert f"confirming run {worst['run']} " in play(path, tmp_path, "--confirm", 1).stderr
    (file,) = tmp_path.glob("confirmed/*")
    figures = json.loads(file.read_text())["figures"]
    assert figures["predicted_outage_ms"] == float(worst["predicted_outage_ms"])
    assert figures["link_outage_ms"] > figures["predicted_outage_ms"] - 5
    again = play(path, tmp_path, "--confirm", 1)
    assert "confirming" not in again.stderr and "Confirmed on" in again.stdout
    text, plots = opened(tmp_path)
    assert "confirmed" in plots and "The longest predicted outages" in text
    assert table(tmp_path / "runs.csv") == runs
    for damage in ("{", "[]", '{"run": "x", "backend": 1, "fault": 2, "error": 3}'):
        file.write_text(damage)
        assert "Confirmed" not in play(path, tmp_path).stdout
