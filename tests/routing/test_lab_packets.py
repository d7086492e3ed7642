"""Small labs of containerlab and Kathará, which must behave here as they do at home."""

import json
from itertools import combinations
from pathlib import Path

import pytest

from support.endpoints import shell
from support.scenarios import substrate
from support.system import eventually, need, need_root, replies

pytestmark = pytest.mark.slow
SWITCH = """
import contextlib, select, socket
ports = [socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3)) for _ in "12"]
for number, port in enumerate(ports, 1):
    port.bind((f"eth{number}", 0))
while ready := select.select(ports, [], [], 60)[0]:
    frame, (_, _, kind, *_) = ready[0].recvfrom(70000)
    if kind != socket.PACKET_OUTGOING:
        with contextlib.suppress(OSError):
            ports[ready[0] is ports[0]].send(frame)
"""
BIRD = """router id 192.0.2.2;
protocol device {}
protocol static { ipv4; route 203.0.113.0/24 blackhole; }
protocol bgp { local as 2; neighbor 192.0.2.1 as 1; connect delay time 1;
  ipv4 { import all; export all; }; }
"""


@pytest.fixture
def lab(live, tmp_path):
    need_root()
    need("/usr/lib/frr/bgpd", "vtysh", "ip", "ping", "bash")

    def bring_up(files, **fields):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text.encode())
        network = {"name": "red", "source": str(tmp_path), "settle_s": 30, **fields}
        nodes = substrate(*map("".join, combinations("ABCDEF", 2)), capacity_mbps=5000)
        live.create_testbed({"substrate": nodes, "networks": [network]})
        return [each for each in live.testbed().warnings if "no containers" not in each]

    return bring_up


def containerlab(*links, **nodes):
    links = [{"endpoints": each.split()} for each in links]
    return {"t.clab.yml": json.dumps({"name": "t", "topology": {"nodes": nodes, "links": links}})}


def test_exec_follows_frr_also_in_a_replacement_and_a_rejected_line_is_a_warning(lab, live):
    commands = [
        "ip link add twin link eth1 up type macvlan mode bridge",
        "ip address add 192.0.2.254/24 dev twin",
        "sysctl -w net.ipv6.conf.all.forwarding=1",
    ]
    files = containerlab(
        "r:eth1 s:eth1",
        r={"binds": ["r:/etc/frr"], "exec": commands},
        s={"kind": "frr", "daemons": ["bgpd"], "startup-config": "s.conf"},
    )
    files["r/zebra.conf"] = "no ipv6 forwarding\ninterface eth1\n ip address 192.0.2.1/24\n"
    files["r/staticd.conf"] = "!\nip rout3 x\nip route 203.0.113.0/24 192.0.2.2\n"
    files["s.conf"] = "interface eth1\n ip address 192.0.2.2/24\n"
    (warning,) = lab(files, standby_count=1)
    assert "r/staticd.conf:2: FRR rejects `ip rout3 x`" in warning
    look = "ip route get 192.0.2.2; ip route; ip link; cat /proc/sys/net/ipv6/conf/all/forwarding"

    def is_right():
        said = shell(live, "r", look)
        parts = "192.0.2.2 dev eth1 ", "203.0.113.0/24", "twin@eth1"
        return all(part in said for part in parts) and said.endswith("\n1\n")

    assert is_right(), shell(live, "r", look)
    live.fail({"router_crash": {"network": "red", "router": "r"}})
    eventually(is_right)
    assert replies(live, "red/r", "192.0.2.2") == 3
    shell(live, "s", "vtysh -c 'conf t' -c 'ip route 198.51.100.0/24 192.0.2.1'")
    eventually(lambda: "198.51.100.0/24" in shell(live, "s", "ip route"))


def test_bring_up_does_not_wait_for_ospf_on_the_interface_of_vrrp(lab, live):
    twin = ["ip link add twin link eth1 up address 00:00:5e:00:01:01 type macvlan mode bridge"]
    twin.append("ip address add 192.0.2.254/24 dev twin")
    node = {"kind": "frr", "daemons": ["ospfd"], "startup-config": "__clabNodeName__", "exec": twin}
    files = containerlab("r1:eth1 r2:eth1", r1=node, r2=node)
    timers = " ip ospf hello-interval 1\n ip ospf dead-interval 3\n"
    for n in (1, 2):
        files[f"r{n}"] = (
            f"interface lo\n ip address 10.0.0.{n}/32\ninterface twin\n{timers}"
            f"interface eth1\n ip address 192.0.2.{n}/24\n{timers}"
            f"router ospf\n ospf router-id 10.0.0.{n}\n network 0.0.0.0/0 area 0\n"
        )
    assert not lab(files)
    assert replies(live, "red/r1", "10.0.0.2") == 3


def test_a_profile_a_module_and_birds_image_are_honoured(lab, live):
    need("/usr/sbin/bird")
    files = containerlab(
        "r:eth1 b:eth1",
        r={"binds": ["r:/etc/frr"]},
        b={
            "image": "bird:2",
            "binds": ["b.conf:/etc/bird.conf"],
            "exec": ["ip address add 192.0.2.2/24 dev eth1"],
        },
    )
    files["r/daemons"] = (
        'bgpd=yes\nbgpd_options="-M bmp"\nzebra_options="-M absent"\nfrr_profile=datacenter'
    )
    files["r/frr.conf"] = (
        "interface eth1\n ip address 192.0.2.1/24\n"
        "router bgp 1\n neighbor 192.0.2.2 remote-as 2\n bmp targets watcher\n"
    )
    (warning,) = lab({**files, "b.conf": BIRD})
    assert "router red/r runs without -M absent in zebra" in warning
    eventually(lambda: "203.0.113.0/24" in shell(live, "r", "ip route"))
    assert "watcher" in shell(live, "r", "vtysh -c 'show bmp'")


@pytest.mark.every_backend
def test_a_host_with_two_links_heeds_advertisements_and_has_its_dns(lab, live):
    dns = {"servers": ["192.0.2.53"], "search": ["a.example", "b.example"]}
    files = containerlab(
        "r:eth1 h:eth1", "r:eth2 h:eth2", r={"binds": ["r.conf:/etc/frr/frr.conf"]}, h={"dns": dns}
    )
    files["r.conf"] = (
        "interface eth2\n ipv6 address 2001:db8::1/64\n"
        " no ipv6 nd suppress-ra\n ipv6 nd ra-interval 1\n"
    )
    assert not lab(files)
    eventually(lambda: "default via fe80" in shell(live, "h", "ip -6 route"))
    assert replies(live, "red/h", "2001:db8::1") == 3
    wanted = "nameserver 192.0.2.53\nsearch a.example b.example\n"
    assert shell(live, "h", "cat /etc/resolv.conf") == wanted


@pytest.mark.parametrize("mbps", [10, 1000])
def test_tcp_passes_a_switch_that_is_a_program(lab, live, mbps):
    need("/usr/bin/python3", "iperf3")
    hosts = {f"h{n}": {"exec": [f"ip address add 192.0.2.{n}/24 dev eth1"]} for n in (1, 2)}
    switch = {"cmd": "/usr/bin/python3 /s.py", "binds": ["s.py:/s.py:ro"]}
    files = containerlab("h1:eth1 sw:eth1", "h2:eth1 sw:eth2", sw=switch, **hosts)
    lab({**files, "s.py": SWITCH}, routers=[{"name": "h1"}], bandwidth_mbps=mbps)
    shell(live, "h2", "iperf3 -s -1 -D")
    assert "iperf Done" in shell(live, "h1", "sleep 0.3; timeout 9 iperf3 -c 192.0.2.2 -n 200K")


@pytest.mark.every_backend
def test_a_kathara_lab_from_windows_routes_through_a_hub_and_a_crash(lab, live, tmp_path):
    def ospf(interface):
        timers = "ip ospf network point-to-point\nip ospf hello-interval 1\n"
        return f"interface {interface}\n{timers}router ospf\nnetwork 10.0.0.0/8 area 0\n"

    files = {
        "lab.conf": "pc[0]=A\nspy[0]=A\nr1[0]=A\nr1[1]=B/02:00:00:00:00:07\nr2[0]=B\nr2[1]=C\n",
        "shared.startup": "hostname >> /shared/seen\n",
        "shared/seen": "",
        "pc.startup": "ip address add 10.1.0.2/24 dev eth0\n"
        "ip route add default via 10.1.0.1\n/bin/own\n",
        "pc/bin/own": "#!/bin/sh\necho copied > /tmp/mark\n",
        "spy.startup": "systemctl start absent\nip address add 10.1.0.3/24 dev eth0\n",
        "r1.startup": "ip a add 10.1.0.1/24 dev eth0\nip a add 10.2.0.1/24 dev eth1\n"
        "systemctl start frr",
        "r1/etc/frr/frr.conf": ospf("eth1"),
        "r2.startup": "ip a add 10.2.0.2/24 dev eth0\nip a add 10.3.0.1/24 dev eth1\n"
        "/etc/init.d/quagga start",
        "r2/etc/quagga/daemons": "zebra=yes\nospfd=yes\n",
        "r2/etc/quagga/ospfd.conf": f"log file /var/log/quagga/o.log\n{ospf('eth0')}",
    }
    (tmp_path / "pc/bin").mkdir(parents=True)
    (tmp_path / "pc/bin/own").touch(0o755)
    warnings = lab(
        {name: text.replace("\n", "\r\n") for name, text in files.items()}, standby_count=1
    )
    assert sorted(each.rpartition(": ")[2] for each in warnings) == [
        "FRR runs in place of Quagga",
        "the service absent is not installed",
    ]
    assert sorted((tmp_path / "shared/seen").read_text().split()) == ["pc", "r1", "r2", "spy"]
    assert shell(live, "pc", "cat /tmp/mark") == "copied\n"
    heard = "cat /sys/class/net/eth0/statistics/rx_packets"
    before = int(shell(live, "spy", heard))
    shell(live, "pc", "ping -c 50 -i 0.002 10.3.0.1")
    assert int(shell(live, "spy", heard)) >= before + 100
    live.fail({"router_crash": {"network": "red", "router": "r1"}})
    eventually(lambda: "3 received" in shell(live, "pc", "ping -c 3 -i 0.01 -W 0.2 10.3.0.1"), 15)
    assert not Path("/bin/own").exists()
