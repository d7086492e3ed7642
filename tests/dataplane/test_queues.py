"""A full link queues for `queue_ms`, or for two packets if that is longer."""

from statistics import median

import pytest

from outside.trains import arrivals_of, tcp_mbps
from support.scenarios import pair, ring

pytestmark = pytest.mark.slow
PAYLOAD_BYTES = 1472


def queueing_ms(client, mbps, seconds=1.0):
    """Offer three times a rate in full packets, and give the delay once the queue is full."""
    interval_ms = 12 / mbps / 3
    count = round(1000 * seconds / interval_ms)
    arrivals = arrivals_of(client, count, interval_ms=interval_ms, size=PAYLOAD_BYTES)
    return median(each.delay_ms for each in arrivals[len(arrivals) // 2 :])


@pytest.mark.parametrize(
    ("mbps", "capacity_mbps", "given", "least_ms", "most_ms"),
    [
        (1, 100, {}, 36, 52),
        (10, 100, {"defaults": 20}, 17, 22),
        (10, 100, {"defaults": 20, "link": 80}, 76, 83),
        (0, 5, {"link": 30}, 25, 32),
        (0.064, 100, {}, 180, 380),
    ],
)
def test_a_full_link_or_share_queues_as_asked(live, mbps, capacity_mbps, given, least_ms, most_ms):
    scenario = ring(pair(mbps=mbps))
    scenario["substrate"]["defaults"] = {
        "capacity_mbps": capacity_mbps,
        "queue_ms": given.get("defaults"),
    }
    scenario["substrate"]["links"][0]["queue_ms"] = given.get("link")
    live.create_testbed(scenario)
    assert least_ms < queueing_ms(live, mbps or capacity_mbps, 3 if 0 < mbps < 1 else 1) < most_ms


@pytest.mark.parametrize("how", ["rate_scale", "reroute", "impairment"])
def test_it_holds_for_whatever_rate_is_in_force(live, how):
    live.create_testbed(
        ring(pair(mbps=2 if how == "reroute" else 20), rate_scale=0.1 if how == "rate_scale" else 1)
    )
    if how == "reroute":
        live.fail({"link_down": {"a": "A", "b": "B"}})
    if how == "impairment":
        live.inject({"link_impair": {"a": "A", "b": "B", "rate_mbps": 2}})
    assert 40 < queueing_ms(live, 2) < 52


@pytest.mark.parametrize("is_impaired", [False, True])
def test_tcp_fills_a_slow_link_although_its_batches_would_not_fit_the_queue(live, is_impaired):
    live.create_testbed(ring(pair(mbps=100 if is_impaired else 2)))
    if is_impaired:
        live.inject({"link_impair": {"a": "A", "b": "B", "rate_mbps": 2}})
    assert 1.75 < tcp_mbps(live, 3, 1) < 2.1
