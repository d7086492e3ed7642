"""Every view of a run gives each incident the same outage."""

import json
import math
import re
import socket
import subprocess

import pytest
from google.protobuf import json_format

from reknit.experiments.campaign.records import record_of, to_line
from reknit.experiments.campaign.study import Job
from reknit.v1.result_pb2 import Result
from support import browser, campaigns
from support.prometheus import scraping
from support.scenarios import cut, pair, substrate
from support.system import REKNIT, eventually

NETWORKS = ["plain", "stalled", "stranded"]
"""Each is hit by one incident, in this order."""
READ_OUTAGES = """table => {
    const at = [...table.querySelectorAll("th")].findIndex(th => th.textContent === "Outage");
    return Object.fromEntries([...table.tBodies].map(
        ({rows: [{cells}]}) => [cells[0].textContent, cells[at]?.textContent]));
}"""


def scenario(**last):
    """TCP backs off, so its flow is dark for longer than the link beneath it."""
    flow = {"name": "copy", "a": "a", "b": "b", "protocol": "tcp", "rate_mbps": 1}
    return {
        "substrate": substrate("AB", "BC", "CD", "DA", "AC", "DE"),
        "networks": [pair("plain"), pair("stalled", "CD", flows=[flow]), pair("stranded", "DE")],
        "control_delay_ms": 300,
        "faults": [{"at_s": 0.5, **cut("AB")}, {"at_s": 1, **cut("CD")}, cut("DE") | last],
        "duration_s": 9,
    }


def in_terminal(text):
    lines = text.splitlines()
    header = next(line for line in lines if line.startswith("#"))
    end = header.index("Outage") + len("Outage")
    rows = (re.split("  +", line[:end]) for line in lines if re.match(r"\d  link", line))
    return {cells[0]: cells[-1] for cells in rows}


def in_csv(fields, result, folder):
    """A campaign serves no page, so this run takes the place of one that was simulated."""
    path = campaigns.write(folder, scenario=fields, seeds=[1])
    campaigns.play(path, folder)
    saved = json.loads((folder / "runs.jsonl").read_text())
    line = json.loads(to_line(record_of(Job(0, 0, 1, ()), saved["scenario"], result)))
    (folder / "runs.jsonl").write_text(json.dumps(line | {"versions": saved["versions"]}) + "\n")
    campaigns.play(path, folder)
    (row,) = campaigns.table(folder / "runs.csv")
    return row


@pytest.mark.slow
@pytest.mark.parametrize("ending", [{}, {"duration_s": 3.5}], ids=["for good", "until a repair"])
def test_all_views_find_one_outage(namespaces, tmp_path, ending):
    fields = scenario(at_s=1.5, **ending)
    (path := tmp_path / "cuts.json").write_text(json.dumps(fields))
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    command = [*REKNIT, "run", path, "--metrics", address, "--out", tmp_path]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with (
        scraping(f"http://{address}", tmp_path / "prometheus") as server,
        browser.opened("about:blank") as page,
    ):
        eventually(lambda: server.is_scraping, 40)
        with subprocess.Popen(command, **pipes) as run:
            page.goto(run.stderr.readline().split()[-1])
            seen = []
            while run.poll() is None:  # The page is emptied when the testbed is removed.
                seen += page.eval_on_selector_all("#incidents table", f"t => t.map({READ_OUTAGES})")
                page.wait_for_timeout(100)
            terminal, events = run.communicate()
        scraped = server.values("last_over_time(reknit_network_last_outage_seconds[5m])")
        page.goto((tmp_path / "report.html").as_uri())
        report = page.eval_on_selector("table", READ_OUTAGES)
    result = json_format.Parse((tmp_path / "result.json").read_text(), Result())
    outages_ms = [each.outage_ms for each in result.incidents]
    plain, stalled, stranded = result.incidents
    assert plain.outage_ms == plain.link_outage_ms > 300
    assert stalled.outage_ms == stalled.flows[0].outage_ms > stalled.link_outage_ms > 300
    assert stranded.outage_ms > 3000 and math.isinf(stranded.outage_ms) == (not ending)

    texts = {
        str(number): "not back" if math.isinf(ms) else f"{ms:.1f} ms"
        for number, ms in enumerate(outages_ms, 1)
    }
    assert in_terminal(terminal) == seen[-1] == report == texts
    assert [1000 * scraped[name,] for name in NETWORKS] == pytest.approx(outages_ms)
    (folder := tmp_path / "study").mkdir()
    assert float(in_csv(fields, result, folder)["outage_ms"]) == pytest.approx(max(outages_ms))
    assert any(each.get("3") == "not back" for each in seen)
    assert (f"incident 3, revised: outage {texts['3']}" in events) == bool(ending)
