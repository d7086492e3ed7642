"""What a learned plugin needs: the time, attributes, files, figures and an environment."""

import gc
import json
import os
import shutil
import warnings
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
import yaml
from gymnasium.utils.env_checker import check_env

from reknit import learning, local_agent
from reknit.errors import InvalidInput, WrongState
from reknit.scenarios.scenario_file import check_scenario, from_mapping
from reknit.testing import check_strategy
from reknit.v1.scenario_pb2 import Scenario
from support import campaigns
from support.pages import ROOT
from support.scenarios import CUT, pair, ring
from support.system import reknit, samples
from support.topologies import read

EXAMPLE = ROOT / "examples" / "learning"
MODEL = b"PK\x03\x04\x00\xff\r\n"


@pytest.fixture(scope="module", autouse=True)
def installed(tmp_path_factory, test_plugins):
    site = tmp_path_factory.mktemp("learning")
    shutil.copy(ROOT / "tests" / "support" / "seeing_plugins.py", site)
    shutil.copy(EXAMPLE / "reknit_learned.py", site)
    (metadata := site / "seeing-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: seeing\nVersion: 1\n")
    entries = "[reknit]\nseeing = seeing_plugins\nlearned = reknit_learned\n"
    (metadata / "entry_points.txt").write_text(entries)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
        patch.syspath_prepend(site)
        yield


@pytest.fixture
def weights(tmp_path):
    """Those of a policy that takes the node nearest to the router's neighbours."""
    hidden = np.zeros((1, 11), np.float32)
    hidden[0, 2:4] = 0.1, -1
    arrays = {"hidden.weight": hidden, "hidden.bias": np.zeros(1), "score.weight": np.ones((1, 1))}
    np.savez(path := tmp_path / "policy.npz", **arrays)
    return path


def with_file(name, file="model.npz"):
    return {"name": name, "options": {"model": str(file)}}


def run(folder, scenario, *options):
    (path := folder / "scenario.json").write_text(json.dumps(scenario))
    done = reknit("run", path, "--json", *(options or ("--backend", "sim")))
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def everything(file="model.npz"):
    network = pair(embedder=with_file("seeing", file), arrive_s=0.25, lifetime_s=9)
    scenario = ring(network, faults=[CUT | {"at_s": 0.5}], recovery=[with_file("lazy", file)])
    scenario["repair"] = {"scheduler": with_file("mending", file), "every_s": 0.25}
    links = scenario["substrate"]
    parts = (
        links["nodes"][0],
        links["links"][0],
        network,
        network["routers"][0],
        network["links"][0],
    )
    for place, part in enumerate(parts):
        part["attributes"] = {"weight_kg": 10**place, "tags": ["x", {"deep": True}]}
    return scenario | {"duration_s": 1}


def test_a_plugin_sees_the_time_attributes_and_its_file_and_reports_figures(tmp_path):
    (tmp_path / "model.npz").write_bytes(MODEL)
    figures = run(tmp_path, everything())["figures"]
    times = {"seeing": 0.25, "lazy": 0.5, "mending": 0.75}
    assert {name: figures[f"{name}.now"] for name in times} == times
    assert {figures[f"{name}.bytes"] for name in times} == {sum(MODEL)}
    assert [figures[f"seeing.{key}"] for key in ("weight", "arrival", "lifetime")] == [
        11111,
        0.25,
        9,
    ]


@pytest.mark.packets
def test_the_same_with_packets(namespaces, tmp_path):
    (tmp_path / "model.npz").write_bytes(MODEL)
    figures = run(tmp_path, everything(), "--backend", "netns")["figures"]
    assert 0.25 <= figures["seeing.now"] < figures["lazy.now"] and figures["lazy.now"] >= 0.5
    assert (figures["lazy.bytes"], figures["seeing.weight"]) == (sum(MODEL), 11111)


def test_over_grpc_a_file_arrives_whole_and_a_bad_figure_is_refused(tmp_path):
    (file := tmp_path / "model.txt").write_bytes(b"\xef\xbb\xbfone\r\n")
    with local_agent("sim", metrics="127.0.0.1:0") as client:
        client.create_testbed(ring())
        assert client.create_network(pair("blue", embedder=with_file("seeing", file))).accepted
        found = samples(client.metrics_url)
        assert found["reknit_strategy_figure", "seeing.bytes"] == sum(file.read_bytes())
        assert 0 < found["reknit_strategy_figure", "seeing.arrival"] < 60
        bad = pair("bad", embedder={"name": "seeing", "options": {"figure": "nan"}})
        assert "figure 'own' must be a finite number" in client.create_network(bad).reason
        with pytest.raises(InvalidInput, match=r"embedder.options.model: .*No such file"):
            client.create_network(pair("lost", embedder=with_file("seeing", tmp_path / "none")))


def test_attributes_come_from_files_and_generators(tmp_path):
    (path := tmp_path / "map.csv").write_text("a;b;mbps;owner;risk;zip\nA;B;10;Süd;0,5;010\n")
    assert dict(read(path).links[0].attributes) == {"owner": "Süd", "risk": 0.5, "zip": "010"}
    assert reknit("topology", path, "--export", copy := tmp_path / "map.graphml").returncode == 0
    assert read(copy).links == read(path).links
    drawn = {"gpu": [1, 4], "zone": "east"}
    shape = {"kind": "ring", "nodes": 30, "node_attributes": drawn, "link_attributes": drawn}
    requests = {"count": 30, "routers": 2, "bandwidth_mbps": 1}
    requests |= dict.fromkeys(("attributes", "router_attributes", "link_attributes"), drawn)
    fields = {"substrate": {"generate": shape}, "requests": [requests]}
    spec = check_scenario(from_mapping(fields, Scenario()))
    substrate, networks = spec.testbed.substrate, [each.network for each in spec.networks]
    inner = (
        [e for n in networks for e in getattr(n, kind).values()] for kind in ("routers", "links")
    )
    for kind in (substrate.nodes.values(), substrate.links.values(), networks, *inner):
        assert {tuple(sorted(each.attributes.items())) for each in kind} == {
            (("gpu", count), ("zone", "east")) for count in (1, 2, 3, 4)
        }


@pytest.mark.slow
def test_a_campaign_averages_and_plots_figures_and_knows_its_model(tmp_path, dask):
    (model := tmp_path / "model.npz").write_bytes(MODEL * 10_000)
    requests = {"count": 20, "routers": 2, "bandwidth_mbps": 1, "embedder": with_file("seeing")}
    study = campaigns.write(
        tmp_path,
        scenario=ring(requests=[requests]),
        seeds=[1, 2],
        sweep={"requests.embedder.options.figure": [1, 3]},
        metrics=["seeing.own"],
        plots=[{"name": "own", "x": "requests.embedder.options.figure", "y": "seeing.own"}],
    )
    campaigns.play(study, out := tmp_path / "out", "--scheduler", dask.address)
    found = [(float(row["seeing.own"]), float(row["seeing.bytes"])) for row in campaigns.rows(out)]
    assert found == [(own, 10_000 * sum(MODEL)) for own in (1, 1, 3, 3)]
    assert (out / "plots" / "chosen" / "own.svg").exists()
    assert max(each.stat().st_size for each in out.rglob("*.json")) < 2 * model.stat().st_size
    assert reknit("run", out, "--number", "1").returncode == 0
    model.write_bytes(MODEL * 9_999 + MODEL[::-1])
    assert "different campaign" in campaigns.play(study, out, code=2).stderr


def make(**options):
    return gymnasium.make("reknit/Place-v0", scenario=EXAMPLE / "arrivals.yaml", **options)


def play(env, seed, policy):
    (observation, info), rewards, displaced = env.reset(seed=seed), [], 0
    while "figures" not in info:
        displaced += observation["router"][4]
        observation, reward, *_, info = env.step(policy(observation, info["action_mask"]))
        rewards.append(reward)
    return info["figures"], sum(rewards), displaced


def test_gymnasiums_checker_passes():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make().unwrapped)


@pytest.mark.parametrize("seed", [1, 2])
def test_an_episode_has_the_figures_of_a_run_with_the_same_policy(tmp_path, weights, seed):
    from reknit_learned import learned

    options = SimpleNamespace(model=type("Model", (), {"data": weights.read_bytes()}))
    figures, reward, displaced = play(make(), seed, lambda o, m: learned(o, m, options, None))
    scenario = yaml.safe_load((EXAMPLE / "arrivals.yaml").read_text()) | {"seed": seed}
    scenario["requests"][0]["embedder"] = with_file("learned", weights)
    scenario["recovery"] = [with_file("learned-recovery", weights)]
    summary = run(tmp_path, scenario)["summary"]
    assert figures == {name: summary[name] for name in figures}
    assert displaced and figures["restored_mbps"]
    lost_mbps = summary["affected_mbps"] - summary["restored_mbps"]
    assert reward == pytest.approx(summary["revenue"] - lost_mbps)


def test_the_user_may_give_the_reward_and_the_observation():
    def observe(decision):
        return learning.observe(decision) | {"time": np.float32([decision.snapshot.now_s])}

    env = make(reward=lambda networks, incidents: len(networks), observe=observe)
    figures, reward, _ = play(env, 1, lambda observation, mask: mask.argmax())
    assert reward == figures["requests"] and env.observation_space["time"].shape == (1,)


def test_a_masked_node_refuses_and_a_wrong_call_is_an_error():
    env = gymnasium.make("reknit/Place-v0", scenario=ring()).unwrapped
    with pytest.raises(WrongState, match="call reset"):
        env.step(0)
    assert env.reset(seed=0)[1]["action_mask"].tolist() == [True, False, False, False]
    with pytest.raises(InvalidInput, match="from 0 to 3"):
        env.step(4)
    _, reward, is_over, _, info = env.step(1)
    assert (reward, is_over, info["figures"]["accepted"]) == (0, True, 0)
    with pytest.raises(InvalidInput, match="no router to place"):
        gymnasium.make("reknit/Place-v0", scenario=ring() | {"networks": []})


def test_an_episode_may_be_left_in_the_middle_of_a_recovery():
    env = make()
    observation, info = env.reset(seed=1)
    while not observation["router"][4]:
        observation, *_, info = env.step(info["action_mask"].argmax())
    env.close()
    assert gc.isenabled()


@pytest.mark.parametrize("offer", [learning.policy_embedder, learning.policy_recoverer])
def test_any_policy_keeps_the_rules(offer):
    check_strategy(offer("any", lambda observation, mask, _, random: random.randrange(len(mask))))


@pytest.mark.packets
def test_the_example_confirms_a_policy_with_packets(namespaces, tmp_path, weights):
    result = run(
        tmp_path, yaml.safe_load((EXAMPLE / "confirm.yaml").read_text()), "--backend", "netns"
    )
    assert result["verdict"] == "passed"
    assert result["incidents"][0]["strategies"] == ["learned-recovery"]
