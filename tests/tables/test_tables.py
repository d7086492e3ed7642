"""The tables and the sentences that every view shares."""

import math
import os
import re
import sys

import pytest

from reknit.cli.terminal import show
from reknit.tables.conclusions import availability_text, worst_blackout_text
from reknit.tables.recovery import FAULTS, INCIDENTS, REPAIRS, marks
from reknit.tables.traffic import BLACKOUTS, darkness
from reknit.v1.result_pb2 import Blackout, Incident, Repair, Summary
from reknit.wording import measured_text, number, planned_text, repaired_text
from support.scenarios import NODE_B, pair, ring

MOVE = {"network": "research", "router": "db", "from_host": "Muenchen", "to_host": "Braunschweig"}
CROWDED = Incident(
    id=12,
    complete=True,
    at_s=124,
    failed={"links": [{"a": "Braunschweig", "b": "Kassel"}, {"a": "Frankfurt", "b": "Giessen"}]},
    networks=["bank", "research"],
    moves=[MOVE],
    strategies=["standby-heuristic", "renovate-plus"],
    affected_links=12,
    restored_links=10,
    partial_links=1,
    affected_mbps=1450,
    restored_mbps=1312.5,
    measured_mbps=1290.4,
    outage_ms=3012.5,
    link_outage_ms=11.1,
    end_to_end_outage_ms=2222.2,
    predicted_outage_ms=9.9,
    recovery_ms=7.7,
)


def cells(table, row=0):
    return dict(zip(table.header, table.rows[row], strict=True))


@pytest.mark.parametrize(
    "value, text",
    [
        (99.993, "99.993"),
        (99.96, "99.96"),
        (99.9999996, "99.9999996"),
        (99.9, "99.9"),
        (100, "100"),
        (1234.5, "1,234"),
        (0.012345, "0.0123"),
        (math.inf, "infinite"),
    ],
)
def test_a_number_has_three_digits_and_is_never_rounded_up_to_100(value, text):
    assert number(value) == text


def test_availability_is_given_only_where_there_is_one():
    assert availability_text(Summary(requests=1)) == ""
    summary = Summary(availability=1, measured_availability=0.9999996, window_s=20)
    assert availability_text(summary) == "Availability over 20 s: 99.99996% measured, 100% planned."


def test_the_outage_is_the_incidents_own_figure():
    incident = Incident(outage_ms=5, link_outage_ms=70, end_to_end_outage_ms=200)
    row = cells(INCIDENTS.table([incident]))
    assert [row[n] for n in ("Outage", "On links", "End to end")] == [
        "5.0 ms",
        "70.0 ms",
        "200.0 ms",
    ]
    incident.outage_ms = math.inf
    assert cells(INCIDENTS.table([incident]))["Outage"] == "not back"
    assert "traffic has not come back" in measured_text(incident)


def test_an_incident_says_which_of_its_networks_are_not_back():
    outages_ms = {"red": 4, "blue": math.inf}
    incident = Incident(networks=outages_ms, network_outages_ms=outages_ms, outage_ms=math.inf)
    assert INCIDENTS.row(incident).notes == ["hit red, blue", "not back: blue"]


def test_an_incident_from_an_earlier_journal_has_only_the_outage_of_its_links():
    stored = Incident(complete=True, affected_links=2, restored_links=1, outage_ms=5)
    row = cells(INCIDENTS.table([stored]))
    assert row["On links"] == "5.0 ms" and "Outage" not in row


@pytest.mark.parametrize("columns", [80, 100])
def test_a_crowded_incident_fits_a_terminal_with_every_figure_whole(columns, capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setitem(os.environ, "COLUMNS", str(columns))
    show(INCIDENTS.table([CROWDED]), legend=True)
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= columns
    assert re.search(r"^12 .*10 of 12 +3012.5 ms .*1,312 of 1,450 +1,290$", text, re.M)
    words = " ".join(text.split())
    for part in ("+1 in part", "11.1 ms", "2222.2 ms", "9.9 ms", "7.7 ms", "hit bank, research"):
        assert part in words
    assert "moved research/db from Muenchen to Braunschweig" in words


def test_a_simulated_incident_tells_the_move_and_has_no_measured_column(sim):
    (incident,) = sim.run_scenario(ring(pair(standbys="D"), faults=[NODE_B])).incidents
    table = INCIDENTS.table([incident])
    assert table.header == ["#", "Failed", "At", "Restored", "Planned\nMbit/s"]
    for text in ("; ".join(table.notes[0]), planned_text(incident)):
        assert "hit red" in text and "moved red/b from B to D" in text
    assert repaired_text(Repair(moves=[MOVE])).endswith("from Muenchen to Braunschweig")


def test_a_repair_that_moves_a_router_is_in_the_result(sim):
    network = pair()
    network["routers"][1]["locations"] = ["B", "C"]
    faults = [{"node_down": "C", "duration_s": 2}, {**NODE_B, "at_s": 1}]
    table = REPAIRS.table(sim.run_scenario(ring(network, faults=faults)).repairs)
    assert (table.rows[0][0], table.notes) == ("node C repaired", [["moved red/b from B to C"]])


def test_a_router_with_one_location_waits_there(sim):
    network = pair(standbys="D")
    network["routers"][1]["locations"] = ["B"]
    result = sim.run_scenario(ring(network, faults=[{**NODE_B, "duration_s": 1}]))
    assert not result.incidents[0].moves and not result.incidents[0].restored_links
    assert result.final[0].routers[1].host == "B" and result.final[0].links[0].paths


def test_the_worst_blackout_is_the_one_that_cost_traffic_most():
    added = Blackout(network="red", link="spare", duration_ms=9000, outage_ms=0)
    bypassed = Blackout(network="red", link="a-b", duration_ms=8000, outage_ms=40)
    flow = Blackout(network="red", flow="f", duration_ms=60, outage_ms=60, ended=True)
    assert "flow red/f, 60.0 ms from" in worst_blackout_text([added, bypassed, flow])
    assert worst_blackout_text([added, bypassed]).endswith("traffic was dark for 40.0 ms.")
    row = cells(BLACKOUTS.table([added, bypassed], 1, darkness))
    assert (row["Dark"], row["For"], row["Outage"]) == ("link red/a-b", "over 8000.0 ms", "40.0 ms")
    bypassed.outage_ms = math.inf
    assert worst_blackout_text([flow, bypassed]).endswith("it has not come back.")


def test_each_fault_is_marked_once_and_so_is_its_end(sim):
    lossy = {"at_s": 3, "duration_s": 2, "link_impair": {"a": "C", "b": "D", "loss_percent": 5}}
    result = sim.run_scenario(ring(faults=[{**NODE_B, "at_s": 1}, lossy]))
    found = marks(result.faults, result.incidents, result.repairs)
    assert [each[:2] for each in found] == [(1, "fault"), (3, "fault"), (5, "repair")]
    assert [row[-1] for row in FAULTS.table(result.faults).rows] == ["in force", "5.00 s"]
