"""Checks, and faults inside networks, as they are read, drawn and refused."""

import math

import pytest

from reknit.errors import InvalidInput
from reknit.experiments.campaign.sweep import label
from reknit.inputs.specs import CheckSpec
from reknit.records.checks import CheckLog, CheckRun, figures_in
from reknit.scenarios.scenario_file import check_scenario, from_mapping, load_scenario
from reknit.v1.scenario_pb2 import Scenario
from support.campaigns import play, table, write
from support.endpoints import behind
from support.scenarios import pair, ring

NETWORK = behind(pair(), pc="a", db="b")


def check(**fields):
    return {"checks": [{"name": "c", "where": "red/pc", "command": "true", **fields}]}


def fault(kind, **fields):
    return {"faults": [{kind: {"network": "red", **fields}}]}


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        (check(where="red/pcc"), "checks[0].where: unknown endpoint or router 'pcc'"),
        (check(where="pc"), "must be NETWORK/NAME"),
        (check(where="blue/pc"), "unknown network"),
        (check(name=""), "checks[0].name: is required"),
        (check(command=" "), "checks[0].command: is required"),
        (check(command=["a", "b"]), "must be a single value"),
        (check(every_s=0), "every_s: must be a number from 0.01"),
        (check(max_failing_s=1), "has no effect without `every_s`"),
        ({**check(at_s=3), "duration_s": 2}, "the run ends at duration_s"),
        ({**check(at_s=1), "networks": [{**NETWORK, "arrive_s": 2}]}, "red is not there"),
        ({**check(), "networks": [{**NETWORK, "lifetime_s": 2}]}, "red leaves at 2 s"),
        ({"checks": 2 * check()["checks"]}, "'c' is used twice"),
        (fault("partition", sides=[["db"], ["pc", "db"]]), "sides[1]: db is on two sides"),
        (fault("partition", sides=[["db", "pc"]]), "needs two sides"),
        (fault("partition", sides=[["db"], []]), "sides[1]: is empty"),
        (fault("partition", sides=[["db"], [["pc"]]]), "must be a name"),
        (fault("partition", sides=[["db"], ["A"]]), "unknown endpoint or router 'A'"),
        (fault("partition", sides=["db", "pc", "a"], one_way=True), "exactly two sides"),
        (fault("endpoint_crash", endpoint="a"), "unknown endpoint 'a'"),
        (fault("virtual_link_down", a="a", b="a"), "no virtual link joins a and a"),
        (fault("virtual_link_down", a="a", link="a-b"), "cannot be given together"),
        ({"networks": [behind(pair(), db={"router": "a", "at": "Z"})]}, "at: unknown node 'Z'"),
        ({"failures": [{"kind": "endpoint"}], "networks": [pair()]}, "no endpoint to fail"),
    ],
)
def test_slips_are_refused_before_anything_is_built(sim, fields, problem):
    with pytest.raises(InvalidInput) as raised:
        sim.create_testbed({**ring(NETWORK), **fields})
    assert problem in str(raised.value)
    assert not sim.delete_testbed()


def test_a_file_keeps_names_and_scripts_as_text(tmp_path):
    (path := tmp_path / "s.yaml").write_text(
        """
        substrate: {nodes: [{name: A}]}
        networks: [{name: n, routers: [{name: r}], endpoints: [{name: 010, router: r}]}]
        faults: [{partition: {network: n, sides: [[010], r]}}]
        checks: [{name: c, where: n/r, command: echo "it's" | cat}]
        """
    )
    spec = check_scenario(load_scenario(path))
    assert spec.faults[0].breaks["n"].blocked == {("010", "r"), ("r", "010")}
    assert spec.checks[0].command == """echo "it's" | cat"""


def test_a_router_takes_along_the_endpoints_that_no_side_names():
    fields = fault("partition", sides=[["b"], ["a", "db"]], one_way=True)
    spec = check_scenario(from_mapping(ring(NETWORK, **fields), Scenario()))
    assert spec.faults[0].breaks["red"].blocked == {("b", "a"), ("b", "pc"), ("b", "db")}


@pytest.mark.parametrize(
    ("kind", "field"),
    [
        ("endpoint", "endpoint_crash"),
        ("endpoint-freeze", "endpoint_freeze"),
        ("virtual-link", "virtual_link_down"),
        ("partition", "partition"),
    ],
)
def test_each_kind_can_be_drawn(sim, kind, field):
    failures = [{"kind": kind, "rate_per_s": 1, "count": 5, "mean_repair_s": 0.1}]
    result = sim.run_scenario(ring(NETWORK, failures=failures))
    assert [each.fault.WhichOneof("kind") for each in result.faults] == [field] * 5


def test_a_campaign_pulls_parallel_cables_one_by_one(tmp_path):
    scenario = ring({**pair(), "links": 2 * pair()["links"]}, expect={})
    play(write(tmp_path, scenario=scenario, each="virtual-link"), tmp_path / "out", code=1)
    rows = table(tmp_path / "out/runs.csv")
    assert [row["fault"] for row in rows] == ["virtual-link red/a-b", "virtual-link red/a-b.2"]
    assert "red/a-b.2 never comes back" in rows[1]["unmet"] and "a-b " not in rows[1]["unmet"]


def test_swept_partitions_are_told_apart():
    assert label([["a"], ["b", "c"]]) == "a | b + c" != label([["a", "b"], ["c"]])


@pytest.mark.parametrize(
    "line",
    [
        '{"a": true}',
        '{"a": NaN}',
        '{"a": 1e999}',
        '{"a": "1"}',
        '{"\\ud800": 1}',
        "[1]",
        "[" * 9999,
    ],
)
def test_only_an_object_of_numbers_gives_figures(line):
    assert figures_in(f'{{"a": 1}}\n{line}\n') is None
    assert figures_in(f'{line}\r\n{{"a": 1}}\r\n\n') == {"a": 1}


def test_a_failing_belongs_to_the_last_fault_before_it_was_seen():
    log = CheckLog(CheckSpec("c", ("red", "pc"), "", 1, None, 30, 5))
    # A success takes 0.1 s. That of 4 s waits until 4.5 s for the application.
    for began_s, ended_s, problem in ((0, 0.1, ""), (1, 1.9, "x"), (3, 3.1, "x"), (4, 4.6, "")):
        log.add(CheckRun(began_s, ended_s, problem, ""))
    assert log.message().passed and log.message().longest_failing_s == pytest.approx(3.5)
    assert log.failing_after(0.5, 1.5) == 0
    assert log.failing_after(1.5, 2.5) == pytest.approx(3.5)
    assert log.failing_after(2.5, 9) == pytest.approx(2)
    assert log.failing_after(9, math.inf) is None
