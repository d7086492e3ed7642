"""What a campaign file means, and what is refused before any run."""

from itertools import combinations

import pytest

from reknit.errors import InvalidInput
from reknit.experiments.campaign.study import Study
from support.campaigns import DRAWN, write
from support.pages import ROOT
from support.scenarios import pair, ring

EXAMPLES = ROOT / "examples"


def failures(tmp_path, **fields):
    study = Study(write(tmp_path, scenario=ring(), **fields))
    return ["".join(study.job(number).failure[1:]) for number in range(study.runs)]


def test_each_goes_through_every_element_once(tmp_path):
    links = failures(tmp_path, each="link")
    assert sorted(links) == ["AB", "AD", "BC", "CD"]
    assert failures(tmp_path, each="node", seeds=[1, 2]) == list("ABCDABCD")
    assert failures(tmp_path, each="router") == ["reda", "redb"]
    pairs = sorted(map("".join, combinations(links, 2)))
    assert sorted(failures(tmp_path, each="link-pair")) == pairs


def test_a_sample_is_the_same_for_every_point(tmp_path):
    sweep = {"recovery": [[], ["renovate-fast"]]}
    drawn = failures(tmp_path, each="link-pair", sample=3, sweep=sweep)
    assert len(set(drawn)) == 3 and drawn[:3] == drawn[3:]


@pytest.mark.parametrize(
    ("key", "value", "read", "expected"),
    [
        ("substrate.defaults.cpu", 7, lambda s: s.substrate.defaults.cpu, 7),
        ("networks.embedder", "fbs", lambda s: {n.embedder.name for n in s.networks}, {"fbs"}),
        ("networks[1].embedder", "fbs", lambda s: s.networks[0].embedder.name, ""),
        ("networks.links.penalty", 4, lambda s: s.networks[1].links[0].penalty, 4),
        ("recovery.options.patience", 2, lambda s: s.recovery[0]["options"]["patience"], 2),
        ("repair.link_mbps", 5, lambda s: s.repair.link_mbps, 5),
        ("reprotect", False, lambda s: s.HasField("reprotect"), True),
    ],
)
def test_any_field_can_be_swept(tmp_path, key, value, read, expected):
    scenario = ring(pair("x"), pair("y"), recovery=["renovate-plus"])
    study = Study(write(tmp_path, scenario=scenario, sweep={key: [value]}))
    assert read(study.scenario(0)) == expected


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"sweep": {"recovry": [[]]}}, r"study.yaml:\d+: sweep.recovry: .*did you mean 'recovery'"),
        ({"sweep": {"requests.embeder": ["fbs"]}}, "did you mean 'embedder'"),
        ({"sweep": {"requests[3].count": [1]}}, "requests has 1 entries"),
        ({"sweep": {"networks.embedder": ["fbs"]}}, "networks has no entries"),
        ({"sweep": {"requests.count": [1, "many"]}}, "sweep.requests.count"),
        ({"sweep": {"requests.embedder": ["fbs", "fsb"]}}, "sweep.requests.embedder: .*'fsb'"),
        ({"sweep": {"requests.embedder.options.depth": [1]}}, "depth"),
        ({"sweep": {"seed": [1, 2]}}, "`seeds` vary the seed"),
        ({"sweep": {"requests.count": [1], "requests[0].count": [2]}}, "sets the same field"),
        ({"sweep": {"price": 3}}, "must be a list"),
        ({"sweep": {"price": [1, 1]}}, "holds a value twice"),
        ({"sweep": {"price": [1]}, "baseline": {"price": 2}}, "one of the values"),
        ({"sweep": {"price": [*range(200)], "rate_scale": [*range(1, 99)]}}, "at most 10,000"),
        ({"sweep": {"price": [*range(2000)]}, "seeds": [*range(600)]}, "over 1,000,000 runs"),
        ({"each": "nodes"}, "did you mean 'node'"),
        ({"sample": 3}, "no effect without `each`"),
        ({"replays": 21}, "must be from 0 to 20"),
        ({"seeds": [1, 1]}, "holds a seed twice"),
        ({"backend": "netnss"}, "did you mean 'netns'"),
        ({"metrics": ["outage"]}, "did you mean 'outage_ms'"),
        (
            {"scenario": ring(pair(arrive_s=5), duration_s=5), "each": "link"},
            "duration_s: must be after the last arrival",
        ),
        ({"version": 2}, "this release reads 1"),
        ({"scenario": "absent.yaml"}, "absent.yaml"),
        (
            {
                "scenario": {"substrate": {"generate": {"kind": "ring", "nodes": 2000}}},
                "each": "link-pair",
            },
            "over 1,000,000 runs",
        ),
    ],
)
def test_bad_input_is_explained(tmp_path, fields, complaint):
    with pytest.raises(InvalidInput, match=complaint):
        Study(write(tmp_path, **{"scenario": DRAWN, **fields}))


def test_a_problem_in_the_scenario_file_is_put_at_its_line(tmp_path):
    (tmp_path / "base.yaml").write_text("substrate: {source: sndlib/abilene}\nrecovery: [none]\n")
    with pytest.raises(InvalidInput, match=r"base.yaml:2: recovery\[0\]"):
        Study(write(tmp_path, scenario="base.yaml"))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("papers/*.yaml")), ids=lambda p: p.stem)
def test_the_campaigns_of_the_papers_are_sound(path):
    assert Study(path).runs > 1


@pytest.mark.parametrize(
    ("sweep", "baseline"),
    [
        ({"price": [2, 1], "recovery": [[], ["dyn-recovery"]]}, {"recovery": []}),
        ({"price": [2, 1], "requests.shape": ["star", "ring"]}, {"requests.shape": "star"}),
        ({"price": [2, 1], "recovery": [[]]}, {"price": 2}),
        ({"price": [2]}, {}),
    ],
)
def test_a_sweep_is_compared_with_its_first_strategy_name_or_number(tmp_path, sweep, baseline):
    assert Study(write(tmp_path, scenario=DRAWN, sweep=sweep)).baseline == baseline
