"""What plugins cannot do to a campaign: remember other runs, or be edited unnoticed."""

import json
import os
import shutil
import sys
from collections import Counter

import pytest

from reknit import local_agent
from support.campaigns import DRAWN, play, rows, table, write
from support.pages import ROOT
from support.scenarios import CUT, pair, ring
from support.system import reknit

pytestmark = pytest.mark.slow

LEARNER = """
import os, random
from dataclasses import replace
from reknit.model import Plan
from reknit.plugin import Embedder, Recoverer, hookimpl
from reknit_plugins.embedding.shortest_path import embed as shortest

random.seed(5)
CALLS = []

class Memory:
    shared = 0

    def __init__(self):
        self.own = 0

    def recall(self, *arguments):
        CALLS.append(None)
        self.own += 1
        Memory.shared += 1
        return len(CALLS) + 100 * self.own + 10_000 * Memory.shared + random.random()

def embed(*arguments):
    return replace(shortest(*arguments), objective=MEMORY.recall())

MEMORY = Memory()

@hookimpl
def reknit_embedders():
    return [Embedder("learns-to-embed", embed)]

@hookimpl
def reknit_recoverers():
    return [
        Recoverer("learns", lambda *_: Plan(objective=MEMORY.recall()), prepare=MEMORY.recall),
        Recoverer("pid", lambda *_: Plan(objective=os.getpid()), stateless=True),
    ]
"""
MINE = """
from reknit.model import Plan
from reknit.plugin import Recoverer, hookimpl
from settings import OBJECTIVE

@hookimpl
def reknit_recoverers():
    return [Recoverer("mine", lambda *_: Plan(objective=OBJECTIVE), stateless=True)]
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs the module `mine` as a plugin, for the processes that the test starts."""
    (site := tmp_path / "site").mkdir()
    monkeypatch.setenv("PYTHONPATH", str(site))
    (metadata := site / "mine-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[reknit]\nmine = mine\n")
    monkeypatch.syspath_prepend(site)

    def write_modules(**sources):
        for name, source in sources.items():
            (site / f"{name}.py").write_text(source)

    yield write_modules
    sys.modules.pop("mine", None)


def repeated(out, run):
    return json.loads(reknit("run", out, "--number", run, "--json").stdout)["summary"]


def test_every_run_finds_a_plugin_as_it_was_loaded(install, tmp_path):
    install(mine=LEARNER)
    sweep = {
        "requests.embedder": ["learns-to-embed", "shortest-path"],
        "recovery": [["learns"]],
    }
    path = write(tmp_path, scenario=DRAWN, each="node", sample=3, seeds=[1, 2], sweep=sweep)
    for workers in (1, 2):
        play(path, tmp_path / str(workers), "--workers", workers)
    found = rows(out := tmp_path / "1")
    assert found == rows(tmp_path / "2")
    assert len({row["embedding_objective"] for row in found[:6]}) == 1
    assert len({row["recovery_objective"] for row in found[6:]} - {""}) == 1
    for learnt in (found[:6], found[6:]):
        row = [each for each in learnt if each["recovery_objective"]][-1]
        again = repeated(out, row["run"])
        figures = {name: float(row[name]) for name in again if row.get(name)}
        assert len(figures) > 15 and "recovery_objective" in figures
        assert figures == pytest.approx({name: again[name] for name in figures}, rel=1e-11)


def test_the_runs_of_a_stateless_plugin_share_a_process(install, tmp_path):
    install(mine=LEARNER)
    sweep = {"recovery": [["pid"], ["learns", "pid"]]}
    scenario = ring(pair(hosts="AC"), pair("blue", hosts="BD"), pair("green", hosts="AD"))
    play(write(tmp_path, scenario=scenario, each="node", sweep=sweep), tmp_path, "--workers", 1)
    pids = [row["recovery_objective"] for row in rows(tmp_path)]
    assert len(set(pids[:4])) == 1 and len(set(pids[4:])) == 4


def test_an_agent_forgets_between_its_runs(install):
    install(mine=LEARNER)
    scenario = ring(pair(embedder="learns-to-embed"), faults=[CUT], recovery=["learns"])
    with local_agent("sim") as client:
        first, second = (client.run_scenario(scenario).summary for _ in range(2))
    assert first.recovery_objective == second.recovery_objective > first.embedding_objective > 0


def test_a_live_campaign_forgets_between_its_runs(namespaces, install, tmp_path):
    install(mine=LEARNER)
    scenario = ring(pair(embedder="learns-to-embed"), faults=[CUT], recovery=["learns"])
    play(write(tmp_path, scenario=scenario, seeds=[1, 2], backend="netns"), tmp_path)
    first, second = ((r["embedding_objective"], r["recovery_objective"]) for r in rows(tmp_path))
    assert first == second and all(first)


def test_the_runs_of_an_edited_plugin_are_set_aside_and_played_again(install, tmp_path):
    install(mine=MINE, settings="OBJECTIVE = 1")
    sweep, out = {"recovery": [["mine"], ["renovate-fast"]]}, tmp_path / "out"
    path = write(tmp_path, scenario=ring(faults=[CUT]), seeds=[1, 2], sweep=sweep)
    play(path, out)
    before = table(out / "runs.csv")
    assert "other code" not in play(path, out).stderr
    install(settings="OBJECTIVE = 20")
    assert "may come out differently: mine is" in reknit("run", out, "--number", 1).stderr
    assert "other code played 2 saved runs (mine is 1+" in play(path, out).stderr
    after = table(out / "runs.csv")
    assert [row["recovery_objective"] for row in after[:2]] == ["20", "20"]
    assert after[2:] == before[2:]  # With their timings, so they were not played again.
    assert table(aside := out / "set-aside/1/runs.csv") == before
    assert repeated(aside.parent, 1)["affected_links"] == 1
    install(mine=MINE.replace("Plan(", "Plna( "))
    assert "NameError" in play(path, out, code=1).stderr
    assert len((out / "set-aside/2/runs.jsonl").read_text().splitlines()) == 2


def test_the_runs_of_an_edited_built_in_are_played_again(tmp_path, monkeypatch):
    copy = shutil.copytree(ROOT / "plugins/reknit_plugins", tmp_path / "site/reknit_plugins")
    path, out = write(tmp_path, scenario=ring(faults=[CUT])), tmp_path / "out"
    play(path, out)
    monkeypatch.setenv("PYTHONPATH", str(copy.parent), prepend=os.pathsep)
    assert "1 of 1 run are saved already" in play(path, out).stderr
    with (copy / "recovery/renovate_plus.py").open("a") as source:
        source.write("EDITED = True\n")
    assert "other code played 1 saved run (reknit is" in play(path, out).stderr


def test_an_edit_during_a_campaign_is_said(install, tmp_path):
    editing = "open(settings.__file__, 'a').write('#')"
    install(mine="import settings\n" + MINE.replace("=OBJECTIVE", f"={editing}"))
    install(settings="OBJECTIVE = 1")
    path = write(tmp_path, scenario=ring(faults=[CUT], recovery=["mine"]))
    assert "not of the code as it is now: mine is" in play(path, tmp_path).stderr


def test_an_observer_sees_each_run_on_sim_as_it_would_alone(tmp_path, monkeypatch):
    def observed(name, *command):
        monkeypatch.setenv("ODD_PLUGINS_LOG", str(log := tmp_path / name))
        assert reknit(*command).returncode == 0
        return Counter(log.read_text().splitlines())

    path = write(tmp_path, scenario=ring(faults=[CUT]), seeds=[1, 2, 3])
    together = observed("together", "campaign", path, "--out", tmp_path / "out")
    alone = observed("alone", "run", tmp_path / "out", "--number", 1)
    assert together == alone + alone + alone and any("incident 1" in text for text in alone)
