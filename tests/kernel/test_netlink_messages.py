"""The hand-written encoders, read back by pyroute2."""

import sys
from socket import inet_aton

import pytest

if sys.platform != "linux":
    pytest.skip("netlink is Linux's", allow_module_level=True)

from pyroute2.netlink import rtnl
from pyroute2.netlink.rtnl.fibmsg import fibmsg
from pyroute2.netlink.rtnl.marshal import MarshalRtnl

from reknit.dataplane import addressing
from reknit.dataplane.traffic_control import filters, shaping
from reknit.kernel import messages
from reknit.kernel.messages import Device

ONE, OTHER = Device(1000, "to-B", bytes(range(6))), Device(1001, "to-A", bytes(range(1, 7)))
ADDRESS, GATEWAY = inet_aton("100.64.0.16"), inet_aton("169.254.0.1")


def decode(data, kind):
    (message,) = MarshalRtnl().parse(data)
    assert (message["header"]["type"], message["header"]["length"]) == (kind, len(data))
    return message


def test_veth():
    link = decode(messages.new_veth(ONE, 7, OTHER, 8, 1600), rtnl.RTM_NEWLINK)
    peer = link.get_nested("IFLA_LINKINFO", "IFLA_INFO_DATA", "VETH_INFO_PEER")
    seen = [(end["index"], end.get("IFLA_IFNAME"), end.get("IFLA_MTU")) for end in (link, peer)]
    assert seen == [(1000, "to-B", 1600), (1001, "to-A", 1600)]
    assert link.get("IFLA_ADDRESS") == "00:01:02:03:04:05"


def test_vxlan():
    link = decode(messages.new_vxlan(ONE, 7, 42, 1500), rtnl.RTM_NEWLINK)
    data = link.get_nested("IFLA_LINKINFO", "IFLA_INFO_DATA")
    settings = [data.get(f"IFLA_VXLAN_{name}") for name in ("ID", "PORT", "LEARNING", "TOS", "TTL")]
    assert settings == [42, 4789, 0, 1, 255]
    assert link["flags"] == 1


def test_routes():
    route = decode(messages.new_route(ADDRESS, 1000, GATEWAY, ADDRESS), rtnl.RTM_NEWROUTE)
    fields = [route.get(f"RTA_{name}") for name in ("DST", "OIF", "GATEWAY", "PREFSRC")]
    assert fields == ["100.64.0.16", 1000, "169.254.0.1", "100.64.0.16"]
    assert (route["dst_len"], route["table"]) == (32, 254)
    local = decode(messages.new_local_route(ADDRESS), rtnl.RTM_NEWROUTE)
    assert (local["table"], local["type"]) == (255, rtnl.rt_type["local"])
    assert decode(messages.delete_route(ADDRESS, local=True), rtnl.RTM_DELROUTE)["table"] == 255


def test_addresses_and_neighbours():
    address = decode(messages.new_address(1000, ADDRESS, 30), rtnl.RTM_NEWADDR)
    assert (address["prefixlen"], address.get("IFA_LOCAL")) == (30, "100.64.0.16")
    neighbour = decode(messages.new_neighbour(1000, GATEWAY, ONE.mac), rtnl.RTM_NEWNEIGH)
    assert (neighbour["state"], neighbour.get("NDA_LLADDR")) == (0x80, "00:01:02:03:04:05")


def test_the_rule_for_one_prefix():
    rule = fibmsg(messages.prefix_rule(32699, 77, True, bytes((10, 0, 1, 0)), 24))
    rule.decode()
    assert (rule.get("FRA_DST"), rule["dst_len"], rule["table"]) == ("10.0.1.0", 24, 77)


def test_the_silencing_rule():
    rule = fibmsg(messages.silence(True))
    rule.decode()
    assert (rule["action"], rule.get("FRA_PRIORITY")) == (6, 1)


@pytest.mark.parametrize("bps", [10**7, 10**11])
def test_a_reservation(bps):
    reservation = decode(*shaping.Class(1000, 16, False).reserve(bps), rtnl.RTM_NEWTCLASS)
    assert (reservation["handle"], reservation["parent"]) == (0x10010, 0x10001)
    options = reservation.get("TCA_OPTIONS")
    assert options.get("TCA_HTB_PARMS")["rate"] == min(bps // 8, 2**32 - 1)
    assert (options.get("TCA_HTB_RATE64") is None) == (bps // 8 < 2**32)


def test_interface_names_are_safe_and_distinct():
    names = addressing.interface_names(["B", "a; touch x", "Braunschweig-Nord", "B", "Zürich"])
    assert names == ["to-B", "link1", "link2", "link3", "link4"]


def test_a_filter_that_redirects():
    encoded = filters.encode(filters.frames_from(ONE.mac), filters.redirect(1001, inwards=True))
    message = decode(filters.set_filter(1000, filters.INGRESS, 1, 7, encoded), rtnl.RTM_NEWTFILTER)
    assert (message["parent"], message["handle"], message.get("TCA_KIND")) == (0xFFFFFFF2, 7, "bpf")
    action = message.get_nested("TCA_OPTIONS", "TCA_BPF_ACT", "TCA_ACT_PRIO_1")
    settings = action.get_nested("TCA_ACT_OPTIONS", "TCA_MIRRED_PARMS")
    assert (action.get("TCA_ACT_KIND"), settings["eaction"], settings["ifindex"]) == (
        "mirred",
        3,
        1001,
    )
