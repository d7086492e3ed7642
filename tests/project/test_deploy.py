"""What deploy/ ships, against the real tools where there are any."""

import json
import math
import re
import statistics
import subprocess
import sys
from functools import partial

import jsonschema
import pytest
import yaml
from pytest import approx

from reknit import local_agent
from support.prometheus import DEPLOY, scraping
from support.scenarios import CUT, NODE_B, cut, pair, ring
from support.system import eventually, need

DASHBOARD = DEPLOY / "grafana" / "dashboards" / "reknit.json"


def read(path):
    return yaml.safe_load((DEPLOY / path).read_text())


def run_dashboard(prometheus):
    """Give the answer to each query, by its panel and legend."""
    variables = {"$agent": prometheus.agent, "$network": ".*", "$__rate_interval": "1m"}
    answers = {}
    for panel in json.loads(DASHBOARD.read_text())["panels"]:
        for target in panel.get("targets", ()):
            query = re.sub(r"\$\w+", lambda name: variables[name[0]], target["expr"])
            answers[panel["title"], target["legendFormat"]] = prometheus.values(query)
            for each in prometheus.get("query", query=query)["result"]:
                shown = set(re.findall(r"{{(\w+)}}", target["legendFormat"]))
                assert shown - {"name"} <= set(each["metric"])  # These links have no name.
    return answers


@pytest.mark.slow
def test_every_query_of_the_dashboard_has_data_that_agrees_with_the_incidents(
    namespaces, tmp_path, monkeypatch
):
    monkeypatch.setenv("REKNIT_NO_NETEM", "1")
    networks = pair(standbys="D"), pair("blue", "AC", 20, embedder="fbs")
    with (
        local_agent(metrics="127.0.0.1:0") as agent,
        scraping(agent.metrics_url, tmp_path) as server,
    ):
        scenario = ring(*networks, recovery=["raises", "standby-heuristic", "renovate-fast"])
        scenario["substrate"]["links"][3]["delay_ms"] = 1
        agent.create_testbed(scenario)
        server.await_scrape()
        first = agent.recover_from(CUT)
        agent.repair(CUT)
        last = agent.recover_from(NODE_B)
        server.await_scrape()
        answers = run_dashboard(server)
        for variable in json.loads(DASHBOARD.read_text())["templating"]["list"]:
            series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            match = {"match[]": series.replace("$agent", server.agent)}
            assert server.get(f"label/{label}/values", **match)
        eventually(lambda: server.values('ALERTS{alertname="ReknitPluginFailed"}'))
        agent.fail(cut("DA"))
        for alert in ("ReknitLongOutage", "ReknitNetworkDark"):
            eventually(partial(server.values, f'ALERTS{{alertname="{alert}"}}'))
        server.await_scrape()
        dead = run_dashboard(server)
        agent.delete_network("red")
        server.await_scrape()
        assert server.values('{__name__=~"reknit_.*", network="red"}') == {}
    assert len(answers) > 20
    assert all(values and all(map(math.isfinite, values.values())) for values in answers.values())

    def mean_s(figure):
        return approx(statistics.fmean(getattr(each, figure) for each in (first, last)) / 1e3)

    assert answers["Recovery latency", "mean"] == {(): mean_s("recovery_ms")}
    assert answers["Outage", "mean"] == {(): mean_s("outage_ms")}
    assert answers["Mean latency by phase", "{{phase}}"]["plan",] == mean_s("plan_ms")
    by_strategy = answers["Mean latency by strategy", "{{strategy}}: {{phase}}"]
    assert by_strategy["recovery", "+".join(last.strategies)] == approx(last.recovery_ms / 1e3)
    assert answers["Latest incident", "{{figure}}"]["outage",] == approx(last.outage_ms / 1e3)
    worst_s = max(first.outage_ms, last.outage_ms) / 1e3
    assert answers["Outage", "99th, estimated"][()] == approx(worst_s, rel=1)
    assert answers["Bandwidth of each incident", "{{figure}}"] == {
        (figure,): approx(getattr(last, f"{figure}_mbps") * 1e6)
        for figure in ("affected", "restored", "measured")
    }
    (red,) = (link for link in last.links if link.network == "red")
    measured = answers["Measured against planned", "{{network}}, measured"]
    assert measured["red",] == approx(red.measured_mbps * 1e6)
    assert answers["Latest outage", "{{network}}"]["red",] == approx(red.outage_ms / 1e3)
    assert answers["Outage of restored links", "mean"] == {(): mean_s("link_outage_ms")}
    assert answers["Time unwatched", "in all"] == {(): 0}
    not_back, left_dark = (
        ("Traffic that is not back", "{{network}}"),
        ("Incidents since the start", "left dark"),
    )
    assert (answers[not_back]["red",], answers[left_dark]) == (0, {(): 0})
    assert (dead[not_back]["red",], dead[left_dark]) == (1, {(): 1})
    assert dead["Latest outage", "{{network}}"]["red",] == math.inf
    assert dead["Outage", "mean"] == answers["Outage", "mean"]
    planned = answers["Requested and planned bandwidth", "{{network}}, planned"]
    assert planned == {("red",): 10e6, ("blue",): 20e6}
    assert answers["Each incident", "link_outage, predicted"] == {
        (): approx(last.predicted_outage_ms / 1e3)
    }
    assert answers["Delay line", "delayed"][()] > 0 == answers["Delay line", "dropped"][()]
    assert answers["Incidents", "{{network}}"]["red",] == 2
    assert answers["Protected", "{{network}}"] == {("blue",): 0}
    assert answers["Down", "{{kind}}s"] == {("node",): 1, ("link",): 0, ("router",): 0}


def test_promtool_covers_every_alert():
    need("promtool")
    command = ["promtool", "test", "rules", "alerts_test.yml"]
    done = subprocess.run(command, cwd=DEPLOY / "prometheus", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    tests = read("prometheus/alerts_test.yml")["tests"]
    fired = {c["alertname"] for each in tests for c in each["alert_rule_test"] if "exp_alerts" in c}
    assert fired == {rule["alert"] for rule in read("prometheus/alerts.yml")["groups"][0]["rules"]}


def test_the_dashboard_is_what_its_script_makes():
    script = [sys.executable, DEPLOY / "grafana" / "dashboard.py"]
    assert subprocess.check_output(script, text=True) == DASHBOARD.read_text(), "make dashboard"


def test_compose_listens_on_loopback_and_mounts_what_exists():
    prometheus, grafana = (services := read("compose.yaml")["services"]).values()
    (source,) = read("grafana/provisioning/datasources/prometheus.yml")["datasources"]
    assert f"--web.listen-address={source['url'].removeprefix('http://')}" in prometheus["command"]
    assert source["url"].startswith("http://127.0.0.1:")
    assert grafana["environment"]["GF_SERVER_HTTP_ADDR"] == "127.0.0.1"
    assert grafana["environment"]["GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION"] == "true"
    assert set(re.findall(r'"uid": "(\w+)"', DASHBOARD.read_text())) == {"reknit", source["uid"]}
    for service in services.values():
        folders = [each.split(":")[0] for each in service["volumes"] if each.startswith(".")]
        assert "ports" not in service and all((DEPLOY / each).is_dir() for each in folders)


@pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")
def test_systemd_accepts_the_unit(tmp_path):
    need("systemd-analyze")
    unit = (DEPLOY / "reknit.service").read_text()
    (path := tmp_path / "reknit.service").write_text(
        unit.replace("%h/.local/bin", sys.prefix + "/bin")
    )
    done = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
    assert done.returncode == 0 and "reknit.service" not in done.stderr, done.stderr


@pytest.mark.slow
def test_the_dashboard_fits_grafanas_own_types_and_refreshes():
    folder = DEPLOY.parent / "tests" / "grafana"
    if not (folder / "node_modules").exists():
        pytest.skip("run npm install in tests/grafana")
    version = read("compose.yaml")["services"]["grafana"]["image"].rpartition(":")[2]
    assert f'"@grafana/schema": "{version}"' in (folder / "package.json").read_text()
    command = "node_modules/.bin/ts-json-schema-generator -p types.ts -t Parts --no-type-check"
    schema = json.loads(subprocess.check_output(command.split(), cwd=folder))
    board, validator = json.loads(DASHBOARD.read_text()), jsonschema.Draft7Validator(schema)
    parts = [{"dashboard": {**board, "panels": [], "templating": {}}}]
    parts += [{"variable": each} for each in board["templating"]["list"]]
    for panel in board["panels"]:
        parts.append({"row" if panel["type"] == "row" else "panel": panel})
        if panel["type"] != "row":
            parts.append({panel["type"]: panel["options"]})
        if panel["type"] == "timeseries":
            parts.append({"timeseries_fields": panel["fieldConfig"]["defaults"]["custom"]})
    problems = {e.message[:200] for part in parts for e in validator.iter_errors(part)}
    assert problems == set() and not validator.is_valid({"stat": {"textMode": "loud"}})
    assert board["refresh"] in board["timepicker"]["refresh_intervals"]
    assert (
        board["refresh"] == "2s"
        and "MIN_REFRESH_INTERVAL: 1s" in (DEPLOY / "compose.yaml").read_text()
    )
