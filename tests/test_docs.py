"""The docs name all that exists, and their examples run."""

import re
import subprocess
import sys
from itertools import product

import pytest

from reknit import Client, hookspecs, limits
from reknit.cli import app
from reknit.experiments.campaign.figures import FIGURES
from reknit.planning.registry import Registry
from reknit.plugin import TopologySource
from reknit.v1 import agent_pb2, scenario_pb2
from reknit.v1.campaign_pb2 import Campaign
from support import interfaces
from support.pages import ROOT, blocks
from support.system import need, scrape

PAGES = {page.name: page.read_text() for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}


def undocumented(names, page=None):
    text = PAGES[page] if page else "\n".join(PAGES.values())
    return [name for name in names if not re.search(rf"`[^`\n]*\b{re.escape(name)}\b", text)]


def block(language, page):
    return blocks(f"docs/{page}", language)[0]


def test_every_hook_command_and_metric_is_documented(sim):
    assert undocumented(n for n in vars(hookspecs) if n.startswith("reknit_")) == []
    commands = app.list_commands(None)
    assert undocumented((f"reknit {name}" for name in commands), "commands.md") == []
    metrics = re.findall(r"# TYPE (\S+)(?<!_created) ", scrape(sim.metrics_url))
    assert len(metrics) > 5 and undocumented(metrics, "metrics.md") == []


def test_the_table_of_options_is_that_of_the_code():
    listed, verbs = set(), []
    for row in PAGES["commands.md"].partition("## Options")[2].splitlines():
        if row.startswith("| "):
            _, of, options, *_ = row.split("|")
            verbs = re.findall(r"`(\w+)`", of) or verbs
            listed.update(product(verbs, re.findall(r"`(-[\w-]+)", options)))
    commands = [(path.split()[1:], command) for path, command in interfaces.commands()]
    assert listed == {(p[0], flag) for p, c in commands if p for flag in interfaces.flags_of(c)}


def test_every_call_and_client_method_is_documented():
    calls = agent_pb2.DESCRIPTOR.services_by_name["AgentService"].methods_by_name
    methods = [name for name in vars(Client) if not name.startswith("_")]
    assert undocumented([*calls, *methods], "api.md") == []


def test_the_limits_are_those_of_the_code():
    for name in (name for name in vars(limits) if name.isupper()):
        value = int(getattr(limits, name))
        text = f"{value >> 20} MiB" if name.endswith("BYTES") and value >> 20 else f"{value:,}"
        assert re.search(rf"(?<![\d,]){text}(?!,?\d)", PAGES["limits.md"]), name


def test_the_files_and_targets_that_are_named_exist():
    for name in re.findall(r"`(\w+/[\w/]+\.py)`", "\n".join(PAGES.values())):
        assert (ROOT / name).exists() or (ROOT / "agent/reknit" / name).exists() or "thin" in name
    for targets in re.findall(r"`make ([a-z -]+)`", "\n".join(PAGES.values())):
        assert all(f"\n{each}:" in (ROOT / "Makefile").read_text() for each in targets.split())


def test_every_strategy_and_option_is_documented():
    for name, strategy in Registry().strategies.items():
        if not isinstance(strategy, TopologySource):
            assert undocumented([name, *strategy.options.model_fields]) == []


def test_every_scenario_field_is_documented():
    messages = scenario_pb2.DESCRIPTOR.message_types_by_name.values()
    fields = {field.name for message in messages for field in message.fields} - {"warnings"}
    for page in ("scenarios.md", "generators.md", "faults.md"):
        fields = undocumented(fields, page)
    assert fields == []


def test_every_campaign_field_and_figure_is_documented():
    fields = set(Campaign.DESCRIPTOR.fields_by_name) - {"version"}
    assert undocumented([*fields, *FIGURES], "campaigns.md") == []


def test_the_delay_example_runs(sim, tmp_path):
    (path := tmp_path / "far.yaml").write_text(block("yaml", "delay.md"))
    assert sim.run_scenario(path).summary.predicted_outage_ms == 3 + 4 + 8 + 12


def test_the_generator_example_runs(sim, tmp_path):
    (path := tmp_path / "drawn.yaml").write_text(block("yaml", "generators.md"))
    assert sim.run_scenario(path).summary.affected_links


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    folder = ROOT if page == "README.md" else ROOT / "docs"
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        assert (folder / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (folder / (target or page)).read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_plugin_testing_example_runs():
    command = [sys.executable, "-c", block("python", "plugins.md")]
    subprocess.run(command, cwd=ROOT / "examples" / "plugin", check=True)


def test_the_pytest_example_is_the_one_that_runs():
    example = ROOT / "examples" / "pytest" / "test_failover.py"
    assert block("python", "harnesses.md") == example.read_text()


def test_the_python_example_runs(namespaces):
    need("ping")
    command = [sys.executable, "-c", block("python", "api.md")]
    assert "1 received" in subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
