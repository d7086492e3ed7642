"""The docs name all that exists, and their examples run."""

import re
import subprocess
import sys

import pytest

import reference
from reknit import Client, hookspecs, limits
from reknit.api.web import catalogue
from reknit.experiments.campaign.figures import FIGURES
from reknit.planning.registry import Registry
from reknit.plugin import TopologySource
from reknit.v1 import agent_pb2
from support.pages import ROOT, blocks
from support.scenarios import CUT
from support.system import need, samples

PATHS = {page.name: page for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md"))}
PAGES = {name: path.read_text() for name, path in PATHS.items()}


def undocumented(names, page=None):
    text = PAGES[page] if page else "\n".join(PAGES.values())
    return [name for name in names if not re.search(rf"`[^`\n]*\b{re.escape(name)}\b", text)]


def block(language, page):
    return blocks(PATHS[page], language)[0]


def test_every_hook_is_documented():
    assert undocumented(n for n in vars(hookspecs) if n.startswith("reknit_")) == []


def test_the_generated_pages_are_fresh_and_explain_everything():
    for path, text in reference.pages():
        assert path.read_text() == text, "run `make reference`"
        assert re.findall(r"^.*\|  \|$", text, re.M) == []


@pytest.mark.slow
def test_metrics_have_the_labels_that_the_manual_gives(live):
    groups = (value for name, value in vars(catalogue).items() if name.isupper())
    declared = dict(catalogue.name_and_labels(entry) for group in groups for entry in group)
    live.create_testbed(ROOT / "examples/traffic.yaml")
    live.fail(CUT)
    seen = set()
    for name, *labels in samples(live.metrics_url):
        name = name.removeprefix("reknit_").removesuffix("_count")
        if name in declared:
            seen.add(name)
            unnamed = {"a", "b", "name"} <= set(declared[name])  # These links have no name.
            assert len(labels) == len(declared[name]) - unnamed, name
    assert len(seen) > 50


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


def test_every_figure_of_a_campaign_is_documented():
    assert undocumented(FIGURES, "campaigns.md") == []


def test_the_delay_example_runs(sim, tmp_path):
    (path := tmp_path / "far.yaml").write_text(block("yaml", "delay.md"))
    assert sim.run_scenario(path).summary.predicted_outage_ms == 3 + 4 + 8 + 12


def test_the_generator_example_runs(sim, tmp_path):
    (path := tmp_path / "drawn.yaml").write_text(block("yaml", "generators.md"))
    assert sim.run_scenario(path).summary.affected_links


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    folder = PATHS[page].parent
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        assert (folder / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (folder / (target or page)).read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_plugin_testing_example_runs():
    command = [sys.executable, "-c", block("python", "plugins.md")]
    subprocess.run(command, cwd=ROOT / "examples" / "plugin", check=True)


def test_the_python_example_runs(namespaces):
    need("ping")
    command = [sys.executable, "-c", block("python", "api.md")]
    assert "1 received" in subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
