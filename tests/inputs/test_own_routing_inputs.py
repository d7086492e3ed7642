"""A user's own addresses, names and configurations, as they are refused or kept clear of."""

from ipaddress import ip_address, ip_network

import pytest

from reknit.errors import InvalidInput
from support.scenarios import pair, ring


def network(a=None, link=None, **more):
    red = pair(**more)
    red["routers"][0] |= a or {}
    red["links"][0] |= link or {}
    return red


@pytest.mark.parametrize(
    ("red", "message"),
    [
        (network(routing="rip"), "unknown routing 'rip'"),
        (network(routing="frr"), "routers[0].frr_config: is required with `routing: frr`"),
        (network({"frr_text": "!", "routing": "bgp"}), "frr_text: has no effect"),
        (network({"frr_text": "!", "frr_daemons": ["sh"]}), "unknown daemon 'sh'"),
        (network({"routing": "isis"}, routing="bgp"), "bgp and isis mix only by"),
        (network(routing="isis", bgp={"bfd": True}), "bgp: has no effect"),
        (network(timers={"bfd": True}), "timers: has no effect"),
        (network(routing="bgp", timers={"dead_s": 2}), "timers.dead_s: must be a number from 3"),
        (network(auto_addresses=False), "false needs `routing: frr` or `none`"),
        (network(hold_routes=False), "hold_routes: has no effect"),
        (network({"addresses": ["10.0.0.256/32"]}), "addresses[0]: '10.0.0.256/32' is no address"),
        (network({"addresses": ["224.0.0.5/32"]}), "an interface cannot have"),
        (network({"addresses": ["10.0.0.1/32", "10.0.0.1/24"]}), "10.0.0.1 is used twice"),
        (network({"addresses": ["2001:db8::1/128"]}), "ipv6: must be true"),
        (network({"setup": ["a\0b"]}), "setup[0]: holds a null character"),
        *(
            (network({"sysctls": {name: "1"}}), "cannot be set")
            for name in ("kernel.panic", "net.../../kernel/panic")
        ),
        *(
            (network(link={"a_interface": name}), "is no interface's name")
            for name in ("lo", "eth 1", "a" * 16, "../x")
        ),
        (
            network(
                link={"a_interface": "eth1"},
                endpoints=[{"name": "pc", "router": "a", "router_interface": "eth1"}],
            ),
            "router a has two interfaces named eth1",
        ),
    ],
)
def test_what_cannot_be_built_is_refused_first(sim, red, message):
    with pytest.raises(InvalidInput) as refusal:
        sim.create_testbed(ring(red))
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("a", "link", "taken"),
    [
        ({"addresses": ["10.0.1.2/32"]}, {}, "10.0.1.2/32"),
        ({}, {"a_addresses": ["10.0.0.1/16"]}, "10.0.0.0/16"),
        ({"setup": ["ip addr add 10.9.9.9/8 dev lo"]}, {}, "10.0.0.0/8"),
    ],
)
def test_the_agents_addresses_keep_out_of_a_users(sim, a, link, taken):
    red = network(a, link, endpoints=[{"name": "pc", "router": "b"}])
    (embedding,) = sim.create_testbed(ring(red)).testbed.networks
    for member in (embedding.routers[1], embedding.endpoints[0]):
        assert ip_address(member.address) not in ip_network(taken)


def test_networks_may_name_the_same_address(sim):
    both = [network({"addresses": ["192.0.2.1/32"]}, name=name) for name in ("red", "blue")]
    networks = sim.create_testbed(ring(*both)).testbed.networks
    assert [each.routers[0].address for each in networks] == ["192.0.2.1"] * 2
