from pathlib import Path

import pytest

from reknit import load_scenario, mininet_package
from reknit.errors import InvalidInput, WrongState
from reknit.v1.scenario_pb2 import Scenario, Substrate

EXAMPLE = Path(__file__).parent.parent / "examples" / "from_mininet"
TOPO = """\
from mininet.topo import Topo
print("hello")
class Mine(Topo):
    def build(self, delay=None):
        self.addLink(self.addHost("h1"), self.addSwitch("s1"), delay=delay, loss=5)
topos = {"mine": lambda: Mine("1.5s")}
"""


@pytest.fixture(autouse=True)
def mininet():
    try:
        mininet_package.make_importable()
    except WrongState as error:
        pytest.skip(str(error))


@pytest.fixture
def load(tmp_path):
    def loader(source, code=TOPO):
        (tmp_path / "topo.py").write_text(code)
        (tmp_path / "s.yaml").write_text(f"substrate:\n  source: {source}\n")
        return load_scenario(tmp_path / "s.yaml").substrate

    return loader


def test_a_topo_keeps_its_bandwidth_and_delay_and_runs(sim):
    links = load_scenario(EXAMPLE / "scenario.yaml").substrate.links
    assert [(link.capacity_mbps, link.delay_ms) for link in links] == [(50, 2)] * 5
    assert len(sim.run_scenario(EXAMPLE / "scenario.yaml").final[0].links[0].paths[0].nodes) == 5


@pytest.mark.parametrize(
    ("source", "delay_ms"), [("topo.py:mine", 1500), ("topo.py:Mine,250us", 0.25), ("topo.py", 0)]
)
def test_the_ways_to_name_a_topo(load, capsys, source, delay_ms):
    substrate = load(source)
    assert substrate.links[0].delay_ms == delay_ms and "loss" in substrate.warnings[0]
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("source", "code", "complaint"),
    [
        ("topo.py:Mien", TOPO, "did you mean 'mine'"),
        ("topo.py:Mine,soon", TOPO, "delay 'soon' is no time"),
        ("topo.py", "raise SystemExit", "the file exits"),
        ("absent.py", TOPO, "does not exist"),
    ],
)
def test_a_bad_topo_is_refused(load, source, code, complaint):
    with pytest.raises(InvalidInput, match=f"s.yaml:2: substrate.source: .*{complaint}"):
        load(source, code)


def test_the_agent_itself_runs_no_file(sim):
    with pytest.raises(InvalidInput, match="unknown source"):
        sim.create_testbed(Scenario(substrate=Substrate(source=str(EXAMPLE / "ring.py"))))
