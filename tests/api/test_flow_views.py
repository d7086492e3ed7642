"""Flows and endpoints, wherever a user looks for them."""

import json
import math
import re
import subprocess
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.parser import text_string_to_metric_families
from pytest import approx

from reknit import local_agent
from reknit.api.web import live as page
from reknit.api.web.flow_history import FlowHistory
from reknit.api.web.flow_metrics import FlowMetrics
from reknit.cli.tables import print_impacts
from reknit.cli.terminal import show
from reknit.experiments.campaign.records import record_of
from reknit.experiments.campaign.study import Job
from reknit.experiments.report import flows as report
from reknit.experiments.report.of_run import write_report
from reknit.records.flow_track import FlowTrack
from reknit.tables.traffic import FLOWS, endpoints
from reknit.v1.result_pb2 import Blackout, Event, FlowImpact, FlowTotals, Incident, Result
from reknit.wording import blackout_place, flow_impact_text, measured_text
from support import browser
from support.prometheus import DEPLOY, scraping
from support.scenarios import CUT, pair, ring
from support.system import need, reknit, samples, scrape

ODD = '<img src=x>$x^{"'
_TRACK = SimpleNamespace(
    latest=SimpleNamespace(problem=""), order=SimpleNamespace(flow=SimpleNamespace(rate_bps=1))
)
(SHORT,) = FlowTrack.warnings(_TRACK, 1, 1, 0)
"""The agent's own words for a machine that sends half of what is due."""
TRACE = {"at_s": 0.9, "step_s": 0.1, "rate_mbps": [5, 0, 2, 5], "delay_ms": [1, 0, 3, 3]}
CALM = dict.fromkeys(("outage_ms", "loss_derived_ms", "lost", "duplicates", "added_delay_ms"), 0)


def impact(name, **figures):
    return FlowImpact(network="red", name=name, **figures)


VIDEO = impact(ODD, **CALM | {"outage_ms": 12.5, "lost": 6, "added_delay_ms": 2}, trace=TRACE)
COPY = impact("copy", outage_ms=210, stall_ms=210, trace=TRACE)
BYSTANDER = impact("calm", **CALM | {"added_delay_ms": 0.02})
GONE = impact("gone", lost=900, warnings=["it did not come back"])
ENDS = {"network": "red", "a": "pc", "b": "b"}
UDP = FlowTotals(**ENDS, name=ODD, protocol="udp", sent=1000, received=994, lost=6, delay_ms=1.5)
UDP.MergeFrom(FlowTotals(rate_mbps=10, offered_mbps=5, warnings=[SHORT], trace=TRACE))
TCP = FlowTotals(**ENDS, name="copy", protocol="tcp", sent=70, received=70, goodput_mbps=9.5)


def result_of(*impacts, flows=(UDP, TCP)):
    endpoint = {"name": "pc", "router": "a", "address": "10.0.2.2"}
    return Result(
        initial=[{"name": "red", "accepted": True, "endpoints": [endpoint]}],
        final=[{"name": "red", "endpoints": [endpoint | {"exit_code": 0}]}],
        incidents=[{"id": 1, "at_s": 1, "failed": {"nodes": ["B"]}, "flows": impacts}],
        repairs=[{"at_s": 1.2, "elements": {"nodes": ["B"]}, "flows": [BYSTANDER]}],
        flows=flows,
        substrate={"nodes": [{"name": "B"}]},
        timeline=[{"at_s": 0}],
    )


def row_of(text, start):
    return re.split(r"  +", next(line for line in text.splitlines() if start in line))


def test_words_name_the_worst_flow_and_no_bystander():
    assert flow_impact_text([BYSTANDER]) == flow_impact_text([]) == ""
    assert measured_text(Incident(id=1, outage_ms=3, flows=[BYSTANDER])).endswith("outage 3.0 ms")
    assert measured_text(Incident(id=1, flows=[VIDEO, BYSTANDER, COPY])) == (
        "incident 1: flow red/copy, the worst of 2, stalled for 210.0 ms"
    )
    assert flow_impact_text([VIDEO]).endswith("out for 12.5 ms, 6 packets lost, delay +2.0 ms")
    assert re.match(r"flow red/gone.* unknown outage.*did not come", flow_impact_text([COPY, GONE]))
    paced = impact("paced", outage_ms=13, stall_ms=13, interval_ms=12, trace=TRACE)
    greedy = impact("greedy", outage_ms=13, stall_ms=13, interval_ms=1)
    assert flow_impact_text([paced, greedy]) == ""
    greedy.trace.step_s = 0.01  # Its network was touched.
    assert flow_impact_text([paced, greedy]) == "flow red/greedy stalled for 13.0 ms"
    assert blackout_place(Blackout(**ENDS, flow="copy")) == "flow red/copy"


def test_tables_leave_out_what_was_not_measured_and_give_the_warnings(capsys):
    result = result_of(VIDEO, BYSTANDER, COPY, GONE, impact("dark", outage_ms=math.inf))
    show(endpoints(result.final))
    show(FLOWS.table(result.flows))
    totals = capsys.readouterr().out
    assert re.search(r"red/pc +a +10.0.2.2\n +its command ended with code 0", totals)
    assert row_of(totals, "red/copy")[2:] == ["70", "70", "-", "-", "0", "9.5", "-"]
    assert re.search(f"{re.escape(ODD)}.*\n +warning: {re.escape(SHORT)}", totals)
    print_impacts(result.incidents, result.repairs)
    impacts = capsys.readouterr().out
    assert re.findall(r"red/(\S+)", impacts) == ["gone", "dark", "copy", "<img"]
    assert row_of(impacts, "red/gone")[3:6] == ["unknown", "-", "900"]
    assert row_of(impacts, "red/dark")[3] == "not back"
    print_impacts([], result.repairs)
    assert capsys.readouterr().out == "\nNo flow suffered anything.\n"
    show(endpoints([]))
    show(FLOWS.table([]))
    print_impacts([Incident(id=1)], legend=True)
    assert capsys.readouterr().out == ""


def test_of_too_many_rows_the_worst_stay(capsys):
    print_impacts([Incident(flows=[impact(f"f{n}", outage_ms=n)]) for n in range(1, 61)])
    text = capsys.readouterr().out
    assert re.findall(r"red/f(\d+)", text) == [str(n) for n in range(11, 61)]
    assert "the worst 50 of 60" in text


def test_a_campaigns_row_has_the_figures_that_were_measured_and_the_warnings():
    result = result_of(GONE)
    result.summary.flow_lost, result.summary.flow_duplicates = 906, 0
    record = record_of(Job(0, 0, 1, ()), "", result)
    figures = {name: value for name, value in record["figures"].items() if "flow" in name}
    assert figures == {"flow_lost": 906, "flow_duplicates": 0}
    assert record["warnings"] == [f"flow red/{ODD}: {SHORT}", "flow red/gone: it did not come back"]


def running(*flows):
    """Stand in for a testbed, to have figures that a real one gives only by chance."""
    log = SimpleNamespace(current=lambda: list(flows))
    return SimpleNamespace(records=SimpleNamespace(flows=log))


def test_metrics_have_no_series_for_what_was_not_measured():
    registry, history = CollectorRegistry(), FlowHistory()
    registry.register(FlowMetrics(SimpleNamespace(current=running(UDP, TCP)), history))

    def scraped(flow):
        return {
            (s.name.removeprefix("reknit_flow_"), *filter(None, map(s.labels.get, keys))): s.value
            for family in text_string_to_metric_families(generate_latest(registry).decode())
            for s in family.samples
            if s.labels.get("flow") == flow
        }

    keys = "after", "figure"
    history.follow(Event(incident_completed={"at_s": 2, "flows": [VIDEO, impact("copy")]}))
    history.follow(Event(incident_completed={"at_s": 1, "flows": [COPY]}))  # It ended later.
    history.follow(Event(repaired={"at_s": 3, "flows": [COPY]}))
    history.follow(Event(blackout={**ENDS, "flow": "copy", "duration_ms": 210}))
    udp, tcp = scraped(ODD), scraped("copy")
    assert (udp["lost_packets_total",], udp["doubted",], udp["blackouts_total",]) == (6, 1, 0)
    assert (udp["machine_short",], tcp["machine_short",]) == (1, 0)
    assert udp["goodput_bytes_per_second",] == 3e6 / 8
    assert udp["delay_seconds",] == approx((5 * 1 + 7 * 3) / 12 / 1000)
    assert udp["last_impact_seconds", "incident", "outage"] == 0.0125
    assert not [key for key in tcp if re.search("lost|delay|requested|goodput", str(key))]
    assert [tcp["last_impact_timed", after] for after in ("incident", "repair")] == [0, 1]
    times = {key[1:]: value for key, value in tcp.items() if key[0] == "last_impact_seconds"}
    assert times == {("repair", "outage"): 0.21, ("repair", "stall"): 0.21}
    assert tcp["dark_seconds_total",] == 0.21
    history.follow(Event(incident_revised={"at_s": 2, "flows": [COPY]}))
    assert scraped("copy")["last_impact_seconds", "incident", "outage"] == 0.21
    history.follow(Event(network_deleted="red"))
    assert not [key for key in scraped("copy") if "last" in key[0]]


def test_the_page_gets_few_flows_and_steps_but_keeps_a_short_outage():
    rates = [5] * 3000 + [0] + [5] * 2999
    trace = {"step_s": 0.01, "rate_mbps": rates, "delay_ms": rates}
    others = [FlowTotals(network="red", name=str(n)) for n in range(page.MOST_FLOWS)]
    testbed = running(*others, FlowTotals(network="blue", name="last", trace=trace))
    state = page.flows(testbed, FlowHistory(), "blue")
    first = state["flows"][0]
    assert (first["name"], state["more_flows"]) == ("blue/last", 1) and "lost" not in str(first)
    assert len(first["trace"]["rate_mbps"]) == page.MOST_STEPS
    assert first["trace"]["rate_mbps"].index(0) * first["trace"]["step_s"] == approx(30)


def with_traffic(name="video"):
    flows = [
        {"name": name, "a": "pc", "b": "b", "rate_mbps": 4},
        {"name": "copy", "a": "b", "b": "pc", "protocol": "tcp", "rate_mbps": 1},
    ]
    return ring(pair(endpoints=[{"name": "pc", "router": "a"}], flows=flows))


@pytest.mark.slow
def test_validate_counts_them_and_a_simulation_shows_only_the_endpoints(tmp_path):
    (path := tmp_path / "one.json").write_text(json.dumps(with_traffic()))
    assert "1 network, 1 endpoint, 2 flows and 0 faults" in reknit("validate", path).stdout
    shown = reknit("run", path, "--backend", "sim").stdout
    assert row_of(shown, "red/pc") == ["red/pc", "a", "10.0.2.2"] and "Goodput" not in shown


@pytest.mark.slow
def test_the_report_plots_the_worst_flows_and_names_stay_text(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MOST_PLOTS", 1)
    write_report(result_of(VIDEO, BYSTANDER, COPY), tmp_path, "A run")
    with browser.opened((tmp_path / "report.html").as_uri()) as page:
        text, rows = page.inner_text("body"), page.locator("tbody").all_inner_texts()
        assert page.complaints == [] and page.locator("img:not([src^=data])").count() == 0
    assert "The worst 1 of 2 are plotted" in text and "red/calm" not in text
    assert "ended with code 0" in text
    assert any(row.startswith(f"red/{ODD}") and SHORT in row for row in rows)
    assert any(row.startswith("node B down\tred/copy\t1.00 s\t210.0 ms\t-") for row in rows)
    assert len(list(tmp_path.glob("plots/flow-*"))) == 2
    whole, close = (
        " ".join(ElementTree.parse(tmp_path / f"plots/{name}.svg").getroot().itertext())
        for name in ("flow-1", "flow-impact-1")
    )
    assert all(words in whole for words in (ODD, "Rate (Mbit/s)", "Delay (ms)", "fault", "repair"))
    assert "red/copy: node B down" in close


def flow_panels(prometheus):
    """Give the answer to each query of the dashboard's folded row, by its legend."""
    board = json.loads((DEPLOY / "grafana/dashboards/reknit.json").read_text())
    variables = {"$agent": prometheus.agent, "$network": ".*", "$__rate_interval": "1m"}
    answers = {}
    for panel in next(row for row in board["panels"] if row["title"] == "Flows")["panels"]:
        for target in panel["targets"]:
            query = re.sub(r"\$\w+", lambda name: variables[name[0]], target["expr"])
            legend, results = target["legendFormat"], prometheus.get("query", query=query)["result"]
            assert results, query
            for each in results:
                text = legend.replace("{{", "{").replace("}}", "}").format(**each["metric"])
                answers[text] = float(each["value"][1])
    return answers


@pytest.mark.slow
def test_real_flows_agree_in_the_commands_the_page_the_metrics_and_the_dashboard(
    namespaces, tmp_path
):
    need("promtool")
    with (
        local_agent(metrics="127.0.0.1:0") as agent,
        scraping(agent.metrics_url, tmp_path) as server,
        browser.opened(agent.page_url) as page,
    ):
        agent.create_testbed(with_traffic(ODD))
        failed = reknit("fail", "link", "A", "B", "--agent", agent.address).stdout
        video = next(each for each in agent.incidents()[0].flows if each.name == ODD)
        assert video.lost and row_of(failed, ODD)[3] == f"{video.outage_ms:.1f} ms"
        assert agent.repair(CUT).flows
        status = reknit("status", "--agent", agent.address).stdout
        assert row_of(status, "red/pc")[2] == "10.0.2.2" and row_of(status, ODD)[1][:3] == "UDP"

        row = page.locator(".flow", has_text=ODD)
        for figure in ("rate_mbps", "delay_ms"):
            plot = row.locator(f'[data-figure="{figure}"]')
            plot.locator(".mark.repair").first.wait_for(state="attached")
            assert plot.locator(".mark.fault").count() == 1
            assert plot.locator(".trace").get_attribute("d").count("H") > 20
        assert "10.0.2.2" in page.inner_text('[data-endpoint="red/pc"]')
        assert "flow red/" in page.inner_text('[data-incident="1"]')
        assert page.complaints == [] and not page.query_selector("img")

        check, text = ["promtool", "check", "metrics"], scrape(agent.metrics_url)
        done = subprocess.run(check, input=text, capture_output=True, text=True)
        assert (done.returncode, done.stdout + done.stderr) == (0, "")
        assert (
            samples(agent.metrics_url)["reknit_flow_lost_packets_total", ODD, "red"] >= video.lost
        )
        server.await_scrape()
        server.await_scrape()  # A rate takes two.
        answers = flow_panels(server)
        assert answers[f"red/{ODD}, incident: outage"] == approx(video.outage_ms / 1000)
        assert answers[f"red/{ODD}, goodput"] == approx(4e6, rel=0.25)
        assert answers["red/copy, repair: stall"] > 0 and "red/copy, lost" not in answers
        agent.delete_network("red")
        page.wait_for_selector("#traffic", state="hidden")
        assert not [key for key in samples(agent.metrics_url) if "red" in key]
