import math
import subprocess

import pytest

from reknit import local_agent
from reknit.api.web.gauges import MOST_LINKS, MOST_NETWORKS
from support.scenarios import CRASH_B, CUT, NODE_B, pair, ring
from support.system import eventually, need, samples, scrape


def test_metrics_agree_with_the_incidents_and_pass_promtool(live):
    need("promtool")
    odd = 'say "hi"\\ {x}'
    before = samples(live.metrics_url)
    live.create_testbed(ring(pair(), pair(odd, mbps=85), pair("blue", "CD", mbps=20)))
    incident = live.fail(CUT)
    after = samples(live.metrics_url)

    def growth(*key):
        return after[key] - before.get(key, 0)

    assert growth("reknit_recovery_latency_seconds_count") == 1
    assert growth("reknit_recovery_latency_seconds_sum") == pytest.approx(
        incident.recovery_ms / 1e3
    )
    assert growth("reknit_link_outage_seconds_sum") == pytest.approx(incident.link_outage_ms / 1e3)
    assert incident.outage_ms == after["reknit_network_last_outage_seconds", odd] == math.inf
    assert (growth("reknit_outage_seconds_count"), growth("reknit_dark_incidents_total")) == (0, 1)
    assert growth("reknit_recovery_phase_seconds_sum", "plan") == pytest.approx(
        incident.plan_ms / 1e3
    )
    assert growth("reknit_incidents_total", "partial") == 1
    assert [after["reknit_restored_bandwidth_ratio", name] for name in ("red", odd)] == [1, 0]
    assert after["reknit_planned_bandwidth_bytes_per_second", "a-b", "red"] == 10e6 / 8
    measured = after["reknit_measured_bandwidth_bytes_per_second", "a-b", "red"]
    assert measured == pytest.approx(incident.measured_mbps * 1e6 / 8)
    assert ("reknit_measured_bandwidth_bytes_per_second", "a-b", "blue") not in after
    check = ["promtool", "check", "metrics"]
    done = subprocess.run(check, input=scrape(live.metrics_url), capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
    live.repair(CUT)
    eventually(lambda: samples(live.metrics_url)["reknit_last_incident_seconds", "outage"] < 60)
    after, (revised,) = samples(live.metrics_url), live.incidents()
    assert growth("reknit_outage_seconds_sum") == pytest.approx(revised.outage_ms / 1e3)
    assert growth("reknit_outage_seconds_count") == growth("reknit_link_outage_seconds_count") == 1
    live.delete_network("red")
    assert not [key for key in samples(live.metrics_url) if "red" in key]


def test_a_link_counts_what_is_sent_in_the_scenarios_units_and_no_probes(live):
    need("ping")
    live.create_testbed(ring(rate_scale=0.5))
    sent = "reknit_link_sent_bytes_total", "A", "B"
    assert samples(live.metrics_url)[*sent, "A"] == 0
    live.exec(["ping", "-qc20", "-i0.002", "-s972", "10.0.1.2"], router="red/a")
    after = samples(live.metrics_url)
    assert after[*sent, "A"] == after[*sent, "B"] == 20 * 1000 / 0.5
    assert after["reknit_link_sent_bytes_total", "C", "D", "C"] == 0
    assert after["reknit_link_reserved_bytes_per_second", "A", "B"] == 10e6 / 8


def test_a_recovery_between_two_scrapes_shows_and_a_simulation_measures_nothing(sim):
    sim.create_testbed(ring(pair(standbys="D"), recovery=["standby-heuristic"]))
    before = samples(sim.metrics_url)
    sim.fail(NODE_B)
    sim.repair(NODE_B)
    after, count = samples(sim.metrics_url), ("reknit_network_incidents_total", "red")
    assert (before[count], after[count], after["reknit_restored_bandwidth_ratio", "red"]) == (
        0,
        1,
        1,
    )
    assert [key[1] for key in after if key[0] == "reknit_last_incident_seconds"] == ["plan"]
    assert not [key for key in after if "measured" in str(key) or "sent" in key[0]]
    sim.delete_network("red")
    sim.create_network(pair())
    assert samples(sim.metrics_url)[count] == 0


@pytest.mark.parametrize("recovery, outcome", [([], "unrestored"), (["renovate-plus"], "restored")])
def test_the_loss_of_a_router_without_links_is_not_harmless(sim, recovery, outcome):
    sim.create_testbed(ring({"name": "red", "routers": [{"name": "b"}]}, recovery=recovery))
    before, key = samples(sim.metrics_url), ("reknit_incidents_total", outcome)
    sim.fail(CRASH_B)
    assert samples(sim.metrics_url)[key] == before[key] + 1


@pytest.mark.slow
def test_series_are_bounded_and_the_rest_is_counted():
    substrate = {"generate": {"kind": "ring", "nodes": MOST_LINKS + 7}}
    networks = [pair(f"red{n}", ("n0", "n1"), 0) for n in range(MOST_NETWORKS + 3)]
    with local_agent("sim", metrics="127.0.0.1:0") as agent:
        agent.create_testbed({"substrate": substrate, "networks": networks})
        now = samples(agent.metrics_url)
    assert (now["reknit_omitted", "link"], now["reknit_omitted", "network"]) == (7, 3)
    assert sum(key[0] == "reknit_link_up" for key in now) == MOST_LINKS
    assert sum(key[0] == "reknit_network_standbys" for key in now) == MOST_NETWORKS


def test_a_scraper_may_use_any_path(sim):
    assert "reknit_incidents_total" in scrape(sim.metrics_url.removesuffix("metrics"))
