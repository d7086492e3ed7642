"""Features drawn together by a seed. Outside streams judge what is measured, and `sim` the rest."""

import contextlib
import math
import os
import shutil
import time
from itertools import combinations
from random import Random

import pytest
from pytest import approx

from outside.streams import streaming
from support.scenarios import CRASH_B, cut, network_of, pair, substrate

pytestmark = pytest.mark.slow

FIRST = int(os.environ.get("MIX_FIRST_SEED", "0"))
SEEDS = range(FIRST, FIRST + int(os.environ.get("MIX_SEEDS", "8")))
LINKS = [a + b for a, b in combinations("ABCDE", 2)]
RED, BLUE = ("red", "a", "c"), ("blue", "a", "b")
WATCHED = {RED: "", BLUE: "a-b"}
"""Their routers are on nodes that never fail. The first is a pair, and the second a link."""
SLACK_S = 0.008
ENDING_S = 0.05
"""A run watches for at least so long after its last event."""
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
    if seed % 5 == 0:
        red |= {"routing": "ospf", "timers": {"bfd": random.random() < 0.5, "dead_s": 2}}
        if seed % 10:
            red["routers"][3]["routing"] = "static"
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
        "expect": {
            "max_outage_ms": random.choice([50, 150, 500, 1500]),
            "only": ["blue"] * (random.random() < 0.5),
        },
        **({"duration_s": 3.3} if random.random() < 0.4 else {}),
        **{name: value for name, value in options.items() if random.random() < 0.4},
    }


class Outside:
    """What the streams saw of a run. Times are the run's, in seconds."""

    def __init__(self, live, scenario):
        with contextlib.ExitStack() as stack:
            streams = []

            def begin(event):
                if event.network_embedded.name == "blue":
                    streams.append(stack.enter_context(streaming(live, *WATCHED, interval_ms=2)))
                    streams.append(time.monotonic())

            self.result = result = live.run_scenario(scenario, begin)
        gaps, began_s = streams
        zero_s = result.coverage.start_time.ToNanoseconds() / 1e9 - time.time() + time.monotonic()
        settling_s = 3.5 * ("routing" in scenario["networks"][0])
        last_s = max(fault["at_s"] for fault in scenario["faults"])
        self.window = began_s - zero_s, max(result.timeline[-1].at_s, last_s + settling_s)
        """When the streams and the run were both surely watching."""
        unseen_ms = result.coverage.shortest_visible_ms + result.coverage.longest_stall_ms
        self.slack_s = SLACK_S + unseen_ms / 1000
        self.surely = {
            key: [(gap.first_lost_s - zero_s, gap.last_lost_s - zero_s) for gap in each]
            for key, each in gaps.items()
        }
        self.ways = {key: [gap.way for gap in each] for key, each in gaps.items()}
        torn_down_s = zero_s + self.window[1] + ENDING_S
        self.possibly = {
            key: [
                (gap.before_s - zero_s, (gap.after_s or math.inf) - zero_s)
                for gap in each
                if gap.after_s or gap.before_s < torn_down_s
            ]
            for key, each in gaps.items()
        }

    def longest_s(self, stretch, others=()):
        """Give the longest part of a stretch, within the window, that no other covers."""
        start, end, longest = max(stretch[0], self.window[0]), min(stretch[1], self.window[1]), 0
        for other_start, other_end in sorted(others):
            longest, start = max(longest, min(other_start, end) - start), max(start, other_end)
        return max(longest, end - start)

    def bounds_s(self, key, since_s=-math.inf, begun_between=(-math.inf, math.inf), way=None):
        """Give the least and the most that a pair's longest gap lasted after a moment."""
        first_s, last_s = begun_between
        gaps = [
            g for g, own in zip(self.surely[key], self.ways[key], strict=True) if way in (None, own)
        ]
        sure = [(max(a, since_s), b) for a, b in gaps if first_s <= a <= last_s]
        least = max(map(self.longest_s, sure), default=0)
        # What was dark to the end of the run may have come back just after it.
        ends = [
            (a, b if b < self.window[1] + ENDING_S else math.inf) for a, b in self.possibly[key]
        ]
        most = max([0, *(b - max(a, since_s) for a, b in ends)])
        return least - self.slack_s, most + self.slack_s

    def stays_dark(self, key, begun_between=(-math.inf, math.inf)):
        first_s, last_s = begun_between
        return any(b == math.inf and first_s <= a <= last_s for a, b in self.possibly[key])


def stretch_of(blackout):
    return blackout.at_s, blackout.at_s + blackout.duration_ms / 1000


def check_blackouts(result, outside):
    for key, link in WATCHED.items():
        own = [
            stretch_of(e) for e in result.blackouts if (e.network, e.a, e.b, e.link) == (*key, link)
        ]
        for gap in outside.surely[key]:
            assert outside.longest_s(gap, own) < outside.slack_s, f"{key} was dark for {gap}"
        for stretch in own:
            assert outside.longest_s(stretch, outside.possibly[key]) < outside.slack_s, key
        assert result.summary.worst_blackout_ms / 1000 > outside.bounds_s(key)[0]
    for flow in result.flows:
        own = [each for each in result.blackouts if each.flow]
        for each in own:
            assert outside.longest_s(stretch_of(each), outside.possibly[BLUE]) < outside.slack_s
        assert sum(each.probes_lost for each in own) <= flow.lost == flow.sent - flow.received
        impacts = [f for each in (*result.incidents, *result.repairs) for f in each.flows]
        assert sum(each.lost for each in impacts) <= flow.lost


def check_incident(incident, outside):
    """It tells of all darkness that began with its fault, and of none that did not happen."""
    struck = incident.at_s - outside.slack_s, incident.at_s + outside.slack_s
    pairs = [e for e in incident.pairs if (e.network, e.a, e.b) == RED]
    parts = {
        RED: [each.outage_ms for each in pairs],
        BLUE: [each.outage_ms for each in incident.links if each.network == "blue"],
    }
    if "blue" in incident.networks:
        parts[BLUE].append(incident.network_outages_ms["blue"])
    for key, figures in parts.items():
        if key[0] not in incident.networks:
            continue
        least_s, most_s = outside.bounds_s(key, incident.at_s, struck)
        assert figures or (key == RED and least_s < 0)
        for ms in figures:
            assert least_s < ms / 1000 <= most_s, f"incident {incident.id}, {key}"
            assert ms == math.inf or not outside.stays_dark(key, struck)
        assert incident.outage_ms / 1000 > least_s
    for flow in incident.flows if "blue" in incident.networks else ():
        least_s, most_s = outside.bounds_s(BLUE, incident.at_s, struck, way=0)
        assert least_s < flow.outage_ms / 1000 <= most_s, f"incident {incident.id}, the flow"
    assert all(ms <= incident.outage_ms for ms in incident.network_outages_ms.values())


def check_verdict(result, expect, outside):
    """The stream sees all of blue's traffic, and only some of red's."""
    limit_s = expect["max_outage_ms"] / 1000
    for key in [BLUE] if expect["only"] else WATCHED:
        if outside.bounds_s(key)[0] > limit_s + outside.slack_s or outside.stays_dark(key):
            assert result.verdict == "failed", key
        elif outside.bounds_s(key)[0] > limit_s:
            assert result.verdict != "passed", key
    if expect["only"] and outside.bounds_s(BLUE)[1] < limit_s:
        assert result.verdict == "passed", [*result.unmet, *result.unchecked]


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
    for _ in range(3):  # Nothing holds the run's clock back until the streams have started.
        outside = Outside(live, scenario)
        if outside.window[0] < scenario["faults"][0]["at_s"]:
            break
    result = outside.result
    assert outside.window[0] < scenario["faults"][0]["at_s"], "the streams began too late to judge"
    assert not result.broken and not [each for each in result.warnings if "plugin" in each]
    check_blackouts(result, outside)
    for incident in result.incidents:
        check_incident(incident, outside)
    check_verdict(result, scenario["expect"], outside)
    record_property("verdict", result.verdict)
    record_property("incidents", len(result.incidents))
    record_property("never_back", result.summary.outage_ms == math.inf)
    is_in_order = not any("`sim` takes" in each for each in result.warnings)
    record_property("compared_with_sim", is_in_order)
    if is_in_order:
        simulated = sim.run_scenario(scenario)
        assert planned(result) == planned(simulated)
        assert result.summary.availability == approx(simulated.summary.availability)
        if "routing" not in scenario["networks"][0] and "never" in " ".join(simulated.unmet):
            assert result.verdict == "failed"
