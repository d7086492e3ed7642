"""Features drawn together by a seed. Outside streams judge what is measured, and `sim` the rest."""

import contextlib
import os
import shutil
import time
from itertools import combinations
from random import Random

import pytest
from pytest import approx

from support.scenarios import CRASH_B, cut, network_of, pair, substrate
from support.streams import streaming

pytestmark = pytest.mark.slow

FIRST = int(os.environ.get("MIX_FIRST_SEED", "0"))
SEEDS = range(FIRST, FIRST + int(os.environ.get("MIX_SEEDS", "8")))
LINKS = [a + b for a, b in combinations("ABCDE", 2)]
WATCHED = {("red", "a", "c"): "", ("blue", "a", "b"): "a-b"}
"""Their routers are on nodes that never fail. The first is a pair, and the second a link."""
LIMIT_MS, SLACK_S = 50, 0.008
CAN_RUN_OSPF = os.geteuid() == 0 and shutil.which("/usr/lib/frr/ospfd")


def draw_fault(random, at_s):
    link = random.choice(["AB", "AC", "AC", "BC", "AD", "CD", "AE", "CE"])
    fault = random.choice(
        [
            cut(link),
            cut(link),
            {**cut(link), "silent": True},
            {"link_impair": {"a": link[0], "b": link[1], "loss_percent": 100, "one_way": True}},
            {"node_down": random.choice("BBDE"), "silent": random.random() < 0.3},
            CRASH_B,
        ]
    )
    lasting = random.choice(
        [{}, {"duration_s": 0.23}, {"duration_s": 0.92}, {"repeat": 2, "period_s": 0.2}]
    )
    return {**fault, **lasting, "at_s": at_s}


def draw_scenario(seed):
    random = Random(seed)
    red = network_of("ab", "bc", "cd", "da", embedder="shortest-path") | {"end_to_end": True}
    red["standbys"] = [{"name": "s1", "host": "E"}] * (random.random() < 0.6)
    if random.random() < 0.15:
        red |= {"routing": "ospf", "ospf": {"bfd": random.random() < 0.5, "dead_s": 2}}
    else:
        red["embedder"] = random.choice(["shortest-path", "fbs", "covine-fast", "spare-fast"])
    blue = pair("blue", "AC", embedder=random.choice(["shortest-path", "fbs", "sbs"]))
    if seed % 2:
        blue["endpoints"] = [{"name": f"pc-{end}", "router": end} for end in "ab"]
        blue["flows"] = [{"name": "video", "a": "pc-a", "b": "pc-b", "rate_mbps": 4}]
    slowly = {"name": "ponders", "options": {"seconds": 0.2}}
    late = pair("late", "DC", arrive_s=random.choice([0.35, 0.75, 0.9]), embedder=slowly)
    options = {
        "detection": {},
        "hold_down_s": 0.31,
        "move_back": True,
        "control_delay_ms": 60,
        "repair": {"link_mbps": 100, "every_s": 0.68},
    }
    links, distance = substrate(*LINKS, capacity_mbps=100), Random(f"{seed}/distance")
    for link in links["links"] if (is_far := distance.random() < 0.5) else ():
        link["delay_ms"] = distance.choice([0, 0.3, 0.6])
    return {
        "seed": seed,
        "substrate": links,
        "controller": {"node": distance.choice(["", "A", "D"]) * is_far},
        "networks": [red, blue, *[late | {"lifetime_s": 1.01}] * (random.random() < 0.4)],
        "recovery": random.choice(
            [[], ["renovate-fast"], *[["standby-heuristic", "renovate-fast"]] * 2]
        ),
        "faults": [
            draw_fault(random, round(0.6 + 0.4 * n, 1)) for n in range(random.randint(2, 4))
        ],
        "expect": {"max_outage_ms": LIMIT_MS},
        **{name: value for name, value in options.items() if random.random() < 0.4},
    }


def run_with_streams(live, scenario):
    """Give the result, each pair's gaps, and the times between which both were watching."""
    with contextlib.ExitStack() as stack:
        streams = []

        def begin(event):
            if event.network_embedded.name == "blue":
                streams.append(stack.enter_context(streaming(live, *WATCHED, interval_ms=2)))
                streams.append(time.monotonic())

        result = live.run_scenario(scenario, begin)
    gaps, began_s = streams
    zero_s = result.coverage.start_time.ToNanoseconds() / 1e9 - time.time() + time.monotonic()
    settling_s = 3.5 * ("routing" in scenario["networks"][0])
    last_s = max(fault["at_s"] for fault in scenario["faults"])
    return (
        result,
        gaps,
        zero_s,
        (began_s, zero_s + max(result.timeline[-1].at_s, last_s + settling_s)),
    )


def longest_outside(stretch, others, window):
    """Give the longest part of a stretch, within a window, that none of the others covers."""
    start, end, longest = max(stretch[0], window[0]), min(stretch[1], window[1]), 0
    for other_start, other_end in sorted(others):
        longest, start = max(longest, min(other_start, end) - start), max(start, other_end)
    return max(longest, end - start)


def check_measured(result, gaps, zero_s, window):
    slack_s = (
        SLACK_S + (result.coverage.shortest_visible_ms + result.coverage.longest_stall_ms) / 1000
    )
    for (network, a, b), link in WATCHED.items():
        own = [
            e for e in result.blackouts if (e.network, e.a, e.b, e.link) == (network, a, b, link)
        ]
        reported = [(zero_s + e.at_s, zero_s + e.at_s + e.duration_ms / 1000) for e in own]
        outside = gaps[network, a, b]
        for gap in outside:
            unseen_s = longest_outside((gap.first_lost_s, gap.last_lost_s), reported, window)
            assert unseen_s < slack_s, f"{network} was dark from {gap.before_s - zero_s:.3f} s"
        possible = [(gap.before_s, gap.after_s or window[1]) for gap in outside]
        for blackout, stretch in zip(own, reported, strict=True):
            assert longest_outside(stretch, possible, window) < slack_s, blackout
        worst_s = max(
            (longest_outside((gap.first_lost_s, gap.last_lost_s), [], window) for gap in outside),
            default=0,
        )
        assert result.summary.worst_blackout_ms / 1000 > worst_s - slack_s
        if worst_s > LIMIT_MS / 1000 + slack_s and not result.summary.failed_networks:
            assert result.unmet
    for flow in result.flows:
        possible = [(gap.before_s, gap.after_s or window[1]) for gap in gaps["blue", "a", "b"]]
        own = [each for each in result.blackouts if each.flow]
        for each in own:
            stretch = zero_s + each.at_s, zero_s + each.at_s + each.duration_ms / 1000
            assert longest_outside(stretch, possible, window) < slack_s, each
        assert sum(each.probes_lost for each in own) <= flow.lost == flow.sent - flow.received
        impacts = [f for each in (*result.incidents, *result.repairs) for f in each.flows]
        assert sum(each.lost for each in impacts if each.HasField("outage_ms")) <= flow.lost
    for incident in result.incidents:
        for link in (each for each in incident.links if each.outage_ms > 20):
            if any(f"came before the arrival of {link.network} " in w for w in result.warnings):
                continue  # Its outage counts from the fault, and its blackouts from when it is up.
            own = [e for e in result.blackouts if (e.network, e.link) == (link.network, link.name)]
            assert max(e.duration_ms for e in own) >= link.outage_ms or incident.warnings


def planned(result):
    incidents = [
        (each.at_s, each.failed, each.affected_links, each.restored_links, each.cost)
        for each in result.incidents
    ]
    stages = [(each.at_s, each.restored_networks) for each in result.stages]
    return incidents, stages, [(each.routers, each.links) for each in result.final]


@pytest.mark.parametrize("seed", SEEDS)
def test_figures_hold_whatever_features_meet(live, sim, seed, record_property):
    scenario = draw_scenario(seed)
    if "routing" in scenario["networks"][0] and not CAN_RUN_OSPF:
        pytest.skip("it needs root and FRR")
    result, *outside = run_with_streams(live, scenario)
    assert not result.broken and not [each for each in result.warnings if "plugin" in each]
    check_measured(result, *outside)
    is_in_order = not any("`sim` takes" in each for each in result.warnings)
    record_property("compared_with_sim", is_in_order)
    if is_in_order:
        simulated = sim.run_scenario(scenario)
        assert planned(result) == planned(simulated)
        assert result.summary.availability == approx(simulated.summary.availability)
