"""Endpoints and flows as they are asked for, refused, and given addresses."""

import pytest

from reknit.errors import InvalidInput
from support.scenarios import CUT, pair, ring

PCS = [{"name": "pc1", "router": "a"}, {"name": "pc2", "router": "b"}]
VIDEO = {"name": "video", "a": "pc1", "b": "pc2", "rate_mbps": 5}


def flow(**changes):
    return {"flows": [{k: v for k, v in (VIDEO | changes).items() if v is not None}]}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"endpoints": [{"name": "x", "router": "c"}]}, "endpoints[0].router: unknown router 'c'"),
        ({"endpoints": [{"name": "x", "router": "s1"}]}, "unknown router 's1'"),
        ({"endpoints": [{"name": "x"}]}, "endpoints[0].router: is required"),
        ({"endpoints": [PCS[0], PCS[0]]}, "endpoints[1].name: 'pc1' is used twice"),
        *(
            ({"endpoints": [{"name": name, "router": "a"}]}, f"'{name}' is used twice")
            for name in ("b", "s1", "a-b")
        ),
        ({"endpoints": [PCS[0] | {"image": "a b"}]}, "endpoints[0].image: 'a b' is no image"),
        ({"flows": [VIDEO, VIDEO]}, "flows[1].name: 'video' is used twice"),
        (flow(b="pc3"), "flows[0].b: unknown endpoint or router 'pc3'"),
        (flow(b="pc1"), "joins pc1 to itself"),
        (flow(protocol="sctp"), "unknown protocol 'sctp'"),
        (flow(rate_mbps=None), "rate_mbps: is required for UDP"),
        *((flow(rate_mbps=r), "must be a number from 0.001 to 10000") for r in (0, -1, 1e5)),
        (flow(rate_mbps=1000, packet_bytes=64), "takes 1,953,125 packets a second"),
        (flow(packet_bytes=1473), "packet_bytes: must be from 20 to 1472, not 1473"),
        (flow(packet_bytes=1453, ip_version=6) | {"ipv6": True}, "from 20 to 1452"),
        (flow(packet_bytes=50, protocol="tcp"), "from 88 to 1448"),
        (flow(dscp=64), "dscp: must be a number from 0 to 63"),
        (flow(ip_version=5), "must be 4 or 6"),
        (flow(ip_version=6), "6 needs `ipv6: true`"),
        (flow() | {"links": []}, "no virtual links lead from router a to router b"),
        ({"mtu": 9001}, "mtu: must be a number from 576 to 9000"),
        ({"mtu": 1000, "ipv6": True}, "mtu: must be a number from 1280 to 9000"),
    ],
)
def test_what_cannot_be_built_is_refused_first(sim, fields, message):
    with pytest.raises(InvalidInput) as refusal:
        sim.create_testbed(ring(pair(standbys="C", **{"endpoints": PCS} | fields)))
    assert message in str(refusal.value)
    assert not sim.delete_testbed()


def test_endpoints_book_nothing_and_have_addresses_of_their_own(sim):
    many = [{"name": f"s{n}", "router": "a"} for n in range(1, 71)]
    red = pair(endpoints=many, ipv6=True, standby_count=1)
    red, blue = sim.create_testbed(ring(red, pair("blue"))).testbed.networks
    assert (red.cost, red.revenue) == (blue.cost, blue.revenue)
    members = [*red.routers, *red.endpoints, *blue.routers]
    assert len({each.address for each in members}) == 74
    assert len({each.address6 for each in members} - {""}) == 72
    assert (red.endpoints[1].address, red.endpoints[1].address6) == ("10.0.2.6", "fd52:0:2:6::2")
    assert [standby.name for standby in red.standbys] == ["s71"]


def test_a_simulation_has_no_figures_for_a_flow(sim):
    result = sim.run_scenario(ring(pair(endpoints=PCS, **flow()), faults=[CUT]))
    assert result.incidents[0].restored_links == 1
    assert not result.flows
    assert "the flows were not run" in result.warnings[0]
    assert not result.incidents[0].flows
    assert not result.summary.HasField("flow_outage_ms")
