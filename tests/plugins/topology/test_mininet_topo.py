from pathlib import Path

import pytest

from reknit import load_scenario, mininet_package
from reknit.errors import InvalidInput, WrongState
from reknit.v1.scenario_pb2 import Scenario, Substrate
from support.pages import ROOT

EXAMPLE = ROOT / "examples" / "from_mininet"
TOPO = """\
from mininet.topo import Topo
print("hello")
class Mine(Topo):
    def build(self, delay=None):
        self.addLink(self.addHost("h1"), self.addSwitch("s1"), delay=delay, jitter="2ms", loss=5)
topos = {"mine": lambda: Mine("1.5s")}
"""


@pytest.fixture(autouse=True)
def mininet():
    try:
        mininet_package.find_mininet()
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
    assert substrate.links[0].jitter_ms == 2 and "jitter" not in substrate.warnings[0]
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


SCRIPT = """\
import os, subprocess, sys
from functools import partial
from mininet.clean import cleanup
from mininet.cli import CLI
from mininet.link import *
from mininet.log import info, setLogLevel
from mininet.net import Containernet
from mininet.node import Node, RemoteController
from mininet.util import irange

class Router(Node):
    def config(self, **params):
        super().config(**params)

def main(hosts=2):
    cleanup()
    os.system("touch MARK")
    subprocess.run(["touch", "MARK"], check=True)
    net = Containernet(controller=RemoteController, link=partial(TCLink, delay="2ms"))
    net.addController("c0")
    router, switch = net.addHost("r1", cls=Router), net.addSwitch("s1")
    for n in irange(1, int(hosts)):
        net.addLink(net.addDocker(f"d{n}", dimage="ubuntu"), "s1", bw=10 * n)
    router.cmd("touch MARK")
    TCLink(router, switch)
    try:
        net.start()
    finally:
        open("MARK", "w")
    CLI(net)

"""


@pytest.mark.parametrize(
    ("source", "ending", "hosts"),
    [
        ("topo.py", "main()", 2),
        ("topo.py", "if __name__ == '__main__':\n    main()", 2),
        ("topo.py:,3", "if __name__ == '__main__':\n    main(sys.argv[1])", 3),
        ("topo.py:main,hosts=1", "", 1),
    ],
)
def test_a_script_gives_its_graph_and_starts_nothing(load, tmp_path, source, ending, hosts):
    substrate = load(source, SCRIPT.replace("MARK", str(tmp_path / "mark")) + ending)
    assert [(v.a, v.b, v.capacity_mbps, v.delay_ms) for v in substrate.links] == [
        *((f"d{n}", "s1", 10 * n, 2) for n in range(1, hosts + 1)),
        ("r1", "s1", 0, 0),
    ]
    assert len(substrate.nodes) == hosts + 2 and not (tmp_path / "mark").exists()
    assert list(substrate.warnings) == [
        "1 link without `bw`, given the default capacity",
        "the script's 2 commands did not run",
    ]


def test_a_script_that_gives_a_topo_its_arguments(load):
    code = (
        "from mininet.net import Mininet\nfrom mininet.topolib import TreeTopo\n"
        "net = Mininet(TreeTopo(depth=2, fanout=3))\nnet.addNAT().configDefault()\nnet.start()\n"
    )
    substrate = load("topo.py", code)
    assert (len(substrate.nodes), len(substrate.links)) == (14, 13)


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ("import mininet.net\nprint 'old'", r"topo.py:2: is not Python 3"),
        ("import os\nos.fork()", r"topo.py:2: PermissionError: os.fork is not allowed"),
        ("import mininet.net", "it adds no node"),
    ],
)
def test_a_bad_script_is_explained(load, code, complaint):
    with pytest.raises(InvalidInput, match=complaint):
        load("topo.py", code)


def test_mininets_own_example(load):
    examples = Path("/usr/lib/python3/dist-packages/mininet/examples")
    if not examples.exists():
        pytest.skip("Debian's mininet is not installed")
    substrate = load(examples / "controllers2.py")
    assert (len(substrate.nodes), len(substrate.links)) == (6, 5)
