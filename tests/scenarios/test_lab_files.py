"""Reading `frr_config` and containerlab labs. No packets."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from reknit import load_scenario
from reknit.cli.validate import validate
from reknit.errors import InvalidInput
from reknit.experiments.campaign.study import Study
from reknit.scenarios.local_files import resolve_files
from reknit.scenarios.scenario_file import check_scenario, from_mapping, open_networks
from reknit.v1.scenario_pb2 import Network
from support.pages import ROOT, blocks

HEAD = "version: 1\nsubstrate: {nodes: [{name: A}, {name: B}], links: [{a: A, b: B}]}\nnetworks:\n"
PAIR = """name: two
topology:
  defaults: {kind: linux}
  nodes:
    r1: {image: frr, %s}
    r2: {image: frr}
    pc:
  links:
    - endpoints: ["r1:eth1", "r2:eth1"]
    - endpoints: ["r1:eth2", "r2:eth2"]
    - endpoints: ["pc:eth1", "r1:eth3"]
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write_files(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)

    return write_files


@pytest.fixture
def lab(write):
    def read(text, files=(), **fields):
        write({"t.clab.yml": text, **dict(files)})
        return from_mapping({"source": "t.clab.yml", **fields}, Network())

    return read


def execs(member):
    return [found[1] for each in member.setup if (found := re.match(r"(?s)-exec (.*)", each))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_configuration_keeps_its_lines_as_windows_saves_it(write, encoding):
    network = "  - {name: n, routers: [{name: r, frr_config: r/frr.conf, setup: a b}]}"
    write({"s/s.yaml": HEAD + network, "s/r/frr.conf": "! Köln\r\n\r\nend\r\n".encode(encoding)})
    (router,) = load_scenario("s/s.yaml").networks[0].routers
    assert (router.frr_text, router.setup) == ("! Köln\n\nend\n", ["a b"])


def test_a_configuration_or_a_lab_in_a_code_page_is_refused(write, lab):
    network = "  - {name: n, routers: [{name: r, frr_config: frr.conf}]}"
    write({"s.yaml": HEAD + network, "frr.conf": "!\n description Łódź\n".encode("cp1250")})
    complaint = "frr.conf:2: byte 0xa3 is not UTF-8; save the file as UTF-8"
    with pytest.raises(InvalidInput, match=complaint):
        load_scenario("s.yaml")
    with pytest.raises(InvalidInput, match=complaint):
        lab(PAIR % "binds: [frr.conf:/etc/frr/frr.conf]")
    with pytest.raises(InvalidInput, match=r"t.clab.yml:5: byte 0xa3 is not UTF-8"):
        lab((PAIR % "env: {SITE: Łódź}").encode("cp1250"))


def test_a_configuration_may_be_empty_or_read_already_but_not_missing(write):
    routers = "[{name: a, frr_config: empty}, {name: b, frr_config: gone, frr_text: x}]"
    write({"s.yaml": f"{HEAD}  - {{name: n, routers: {routers}}}", "empty": ""})
    assert [each.frr_text for each in load_scenario("s.yaml").networks[0].routers] == ["\n", "x"]
    write({"s.yaml": f"{HEAD}  - name: n\n    routers: [{{name: a, frr_config: gone}}]"})
    with pytest.raises(
        InvalidInput, match=r"s.yaml:5: networks\[0\].routers\[0\].frr_config: gone"
    ):
        load_scenario("s.yaml")


def test_leaves_become_endpoints_and_resolving_again_changes_nothing(lab, tmp_path):
    network = lab(PAIR % "")
    assert (network.name, network.source, network.mtu) == ("two", "", 9000)
    assert [(each.name, each.routing) for each in network.routers] == [("r1", "frr"), ("r2", "frr")]
    assert [(k.a_interface, k.bandwidth_mbps) for k in network.links] == [
        ("eth1", 100),
        ("eth2", 100),
    ]
    (pc,) = network.endpoints
    assert (pc.name, pc.interface, pc.router, pc.router_interface) == ("pc", "eth1", "r1", "eth3")
    assert all(m.HasField("auto_addresses") and not m.auto_addresses for m in (network, pc))
    before = str(network)
    resolve_files(network, tmp_path / "elsewhere")
    assert str(network) == before


def test_nodes_inherit_as_in_containerlab(lab, tmp_path, monkeypatch):
    monkeypatch.setenv("TAG", "7")
    text = """
x-small: &small {cpu: 0.5, memory: 1GiB}
topology:
  defaults: {kind: linux, image: d, exec: [one], env: {A: d, B: d, C: d, D: d}, binds: ["d:/x"]}
  kinds: {linux: {image: k, exec: [two, one], env: {B: k, C: k, D: k}, env-files: [vars]}}
  groups:
    g: {image: "g:${TAG:=1}${UNSET:-.0}", exec: [three], env: {C: g, D: g}}
  nodes:
    010:
      <<: *small
      group: g
      exec: ["sh -c 'echo $UNSET $$TAG $CLAB_INTFS'"]
      stages: {create-links: {exec: [{command: zero, phase: on-exit}]}}
      env: {D: n}
      binds: ["__clabNodeName__:/x/:ro,z"]
      entrypoint: bird
      cmd: -f -c "a b"
      sysctls: {net.ipv4.ip_forward: 1}
    no: {cmd: sleep infinity}
"""
    files = {"d": "", "010/f": "", "vars": "# x\nA=file\nexport E='e e'\n"}
    first, second = lab(text, files).routers
    assert (first.name, first.image, second.name, second.image) == ("010", "g:7.0", "no", "k")
    assert execs(first) == ["zero", "one", "two", "three", "sh -c 'echo $UNSET $TAG $CLAB_INTFS'"]
    assert first.env == {"A": "d", "B": "k", "C": "g", "D": "n", "E": "e e", "CLAB_INTFS": "0"}
    assert (first.mounts, second.mounts) == ([f"{tmp_path}/010:/x:ro"], [f"{tmp_path}/d:/x"])
    assert (first.command, second.command) == (["bird", "-f", "-c", "a b"], [])
    assert (first.cpu_limit, first.memory_limit_mb, first.routing) == (0.5, 1024, "none")
    assert first.sysctls == {"net.ipv4.ip_forward": "1", "net.ipv6.conf.all.forwarding": "0"}


def test_an_exec_has_no_shell_and_may_fail(lab):
    router = lab(PAIR % r"""exec: ['exit 3', 'echo "a  b" * > f; $x a#b # c']""").routers[0]
    assert [each[0] for each in router.setup] == ["-", "-"]
    runs = [subprocess.run(["sh", "-c", each[1:]], capture_output=True) for each in router.setup]
    assert [(r.returncode, r.stdout) for r in runs] == [(127, b""), (0, b"a  b * > f; $x a#b\n")]


def test_long_links_bridges_and_differing_mtus(lab):
    network = lab("""
topology:
  nodes: {a: , b: , sw: {kind: bridge}}
  links:
    - type: veth
      mtu: 1400
      endpoints:
        - {node: a, interface: e1, mac: "02:00:00:00:00:01", ipv6: "2001:db8::1/64"}
        - {node: sw, interface: p1}
    - {endpoints: ["a:e2", "b:e1"], ipv4: [192.0.2.0/31, 192.0.2.1/31], mtu: 1500}
""")
    (a, bridge), (b,) = network.routers, network.endpoints
    assert (network.name, network.mtu, network.links[0].a_addresses) == (
        "t",
        1500,
        ["2001:db8::1/64"],
    )
    assert a.setup[0] == "ip link set dev e1 mtu 1400 address 02:00:00:00:00:01"
    assert a.setup[1].startswith("ip address add fe80::ff:fe00:1/64 dev e1")
    assert bridge.setup[1] == "ip link set dev p1 mtu 1400 master lab-bridge"
    assert (b.addresses, b.router_addresses, b.setup) == (["192.0.2.1/31"], ["192.0.2.0/31"], [])


SCRIPT = """#!/bin/sh
ip link set eth1 up  # it's down
/usr/lib/frr/frrinit.sh start >/dev/null 2>&1
until vtysh -c 'show version'; do sleep 1; done
vtysh <<EOF
conf t
router rip
end
EOF
"""
FRR_FILES = {
    "r/frr.conf": "router rip\n",
    "r/daemons": "zebra=yes\nldpd=yes\nbgpd=no\n#pimd=yes\n",
    "apart/bgpd.conf": "router bgp 1\n",
    "apart/zebra.conf": "hostname r\nend\n",
    "start.sh": SCRIPT,
}
RIP = "router rip\n"
APART = """! The next lines are those of apart/zebra.conf
hostname r
!
! The next lines are those of apart/bgpd.conf
router bgp 1
"""


@pytest.mark.parametrize(
    ("fields", "text", "daemons"),
    [
        ("binds: [r/frr.conf:/etc/frr/frr.conf], cmd: tini -- /usr/lib/frr/docker-start", RIP, []),
        ("binds: [r:/etc/frr], exec: [chown -R frr /etc/frr, vtysh -b]", RIP, ["ldpd"]),
        ("binds: [apart:/etc/frr]", APART, []),
        ("startup-config: r/frr.conf", RIP, []),
        ("binds: [r/frr.conf:/c], exec: [sleep 3, vtysh -f /c]", RIP, []),
        ("binds: [r:/c], exec: [cp /c/frr.conf /etc/frr/, service frr restart]", RIP, []),
        ("""cmd: 'sh -c "/usr/lib/frr/frrinit.sh start && tail -f /dev/null"'""", "\n", []),
        (
            """exec: [sed -i s/bfdd=no/bfdd=yes/ /etc/frr/daemons,
            "vtysh -c 'conf t' -c 'router rip' -c end -c write"]""",
            RIP,
            ["bfdd"],
        ),
    ],
)
def test_frr_is_taken_over_however_it_is_configured(lab, fields, text, daemons):
    router = lab(PAIR % fields, FRR_FILES).routers[0]
    assert (router.frr_text, router.frr_daemons) == (text, daemons)
    assert not (router.setup or router.command or any("/frr" in m for m in router.mounts))


def test_a_script_keeps_what_is_not_frr(lab):
    router = lab(PAIR % "binds: [start.sh:/start.sh], exec: [/start.sh]", FRR_FILES).routers[0]
    (script,) = execs(router)
    assert router.frr_text == RIP and "\nip link set eth1 up" in script
    assert "\ntrue\nuntil true; do sleep 1; done\ntrue\n" in script and "vtysh" not in script


def test_a_command_outlives_the_frr_that_it_would_have_become(lab):
    router = lab(PAIR % "cmd: sh -c 'echo up >&2; uname; exec docker-start'").routers[0]
    with pytest.raises(subprocess.TimeoutExpired):
        subprocess.run(router.command, capture_output=True, timeout=0.1)


def test_a_route_finds_the_addresses_that_frr_would_have_set(lab):
    fields = "binds: [c:/etc/frr/frr.conf], exec: [first, ip route add default via 192.0.2.2]"
    router = lab(PAIR % fields, {"c": "interface eth1\n ip address 192.0.2.1/24\n"}).routers[0]
    assert execs(router)[:2] == ["ip address replace 192.0.2.1/24 dev eth1", "first"]


def test_the_scenario_adds_to_the_lab(lab):
    network = lab(
        PAIR % "exec: [one], cmd: old",
        {"mine": "router ospf\n"},
        name="mine",
        bandwidth_mbps=7,
        routers=[
            {"name": "r2", "host": "A", "frr_config": "mine"},
            {"name": "r1", "setup": "two", "command": "new"},
            {"name": "pc"},
        ],
        links=[{"a": "r2", "b": "r1", "a_interface": "eth2", "bandwidth_mbps": 1}],
    )
    r2, r1, pc = network.routers
    assert (network.name, r2.host, r2.frr_text, r2.image) == ("mine", "A", "router ospf\n", "frr")
    assert (r1.setup[1:], execs(r1), r1.command, pc.routing) == (["two"], ["one"], ["new"], "none")
    links = [(k.a, k.b_interface, k.bandwidth_mbps) for k in network.links]
    assert links == [("r2", "eth2", 1), ("r1", "eth1", 7), ("pc", "eth3", 7)]
    with pytest.raises(InvalidInput, match=r"routers\[0\].name: unknown node 'R1'; did you mean"):
        lab(PAIR % "", routers=[{"name": "R1"}])


def test_validate_shows_what_is_left_out(write):
    fields = "ports: ['80:80'], mgmt-ipv4: 192.0.2.1, sysctls: {vm.x: 1}, colour: red"
    text = (PAIR % fields).replace("    pc:", "    pc:\n    idle:") + "mgmt: {network: m}"
    write({"t.clab.yml": text, "s.yaml": HEAD + "  - source: t.clab.yml"})
    done = CliRunner().invoke(validate, ["s.yaml"])
    assert done.exit_code == 0
    assert sorted(re.findall(r"t.clab.yml:(.*)", done.stderr)) == [
        "13: the management network is left out",
        "5: r1, r2: FRR starts unconfigured: the lab has no configuration for it",
        "5: r1: `colour` is ignored",
        "5: r1: `ports` is ignored",
        "5: r1: management addresses are ignored",
        "5: r1: sysctl vm.x is ignored: it is not under `net.`",
        "8: idle: left out, having no link but to the management network",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAIR % "kind: arista_ceos", ":5: r1: kind arista_ceos cannot run here"),
        (PAIR % "network-mode: host", ":5: r1: `network-mode: host` cannot"),
        (PAIR % "binds: [gone:/x]", ":5: r1: .*/gone does not exist"),
        (PAIR % "binds: [x]", ":5: r1: a bind is SOURCE:/TARGET"),
        (PAIR % "exec: ip a", ":5: `exec` must be a list"),
        (PAIR % "exec: [[a]]", ":5: `exec` must be a single value"),
        (PAIR % """exec: ["a 'b"]""", ":5: r1: a quote is not closed"),
        (PAIR % "memory: lots", ":5: r1: `memory` must be like 512MB"),
        (PAIR % "env-files: [/dev/zero]", ":5: r1: /dev/zero: is not a file"),
        (PAIR % """cmd: sh -c 'vtysh -c conf -c "router bgp $N"'""", ":5: r1: .* only running it"),
        (PAIR % "exec: [sed -i s/a/b/ /etc/frr/frr.conf]", ":5: r1: .* only running it"),
        (PAIR % "" + "    - endpoints: [r1:e, host:e]", ":12: a host link cannot be made"),
        (PAIR % "" + "    - {type: vxlan, endpoint: {node: r1}}", ":12: a vxlan link cannot"),
        (PAIR % "" + "    - endpoints: [r1:e, r3:e]", ":12: unknown node 'r3'"),
        (PAIR % "" + "    - endpoints: [r1:eth1, r2:e]", ":12: r1: eth1 is in two links"),
        (PAIR % "" + "    - endpoints: ['r1:a;b', r2:e]", ":12: r1: 'a;b' is no interface's"),
        (PAIR % "" + "{{- range $i := seq 1 3 }}", ":12: is a template"),
        (PAIR.replace("  links:", "links:") % "", ":8: `links` belongs directly under `topology`"),
        (PAIR % "links: [{endpoints: [r1:e, r2:e]}]", ":5: `links` belongs directly under"),
        (PAIR % "kind: frr, daemons: [bgp]", ":5: r1: unknown daemon 'bgp'; did you mean"),
        ("module: [ospf]\nnodes: [r1, r2]\nlinks: [r1-r2]", ": has no `topology`.*`netlab create"),
        ("topology: &a {nodes: *a}", ":1: alias"),
        ("[topology]", ":1: `the lab` must be a mapping"),
        ("", ": is empty"),
    ],
    ids=lambda each: each[-24:],
)
def test_a_refusal_has_the_lines_of_both_files(write, text, message):
    write({"t.clab.yml": text, "s.yaml": HEAD + "  - source: t.clab.yml"})
    located = r"^s.yaml:4: networks\[0\].source: t.clab.yml" + message
    with pytest.raises(InvalidInput, match=located), open_networks("s.yaml"):
        pass


def test_a_small_lab_cannot_fill_the_memory(lab):
    nodes = ", ".join(f"n{number}: " for number in range(200))
    with pytest.raises(InvalidInput, match="with each node written out"):
        lab(f"topology: {{defaults: {{env: {{A: {'a' * 10**6}}}}}, nodes: {{{nodes}}}}}")


def test_a_campaign_sweeps_a_lab(write):
    campaign = "scenario: in/s.yaml\nsweep: {networks.bandwidth_mbps: [1, 2]}"
    scenario = HEAD + "  - source: t.clab.yml"
    write({"in/t.clab.yml": PAIR % "", "in/s.yaml": scenario, "c.yaml": campaign})
    study = Study(Path("c.yaml"))
    assert [study.scenario(at).networks[0].links[0].bandwidth_mbps for at in (0, 1)] == [1, 2]
    assert "FRR starts unconfigured" in study.warnings[0]


def test_the_manuals_scenario_is_sound(tmp_path):
    shutil.copytree(ROOT / "examples/labs/ebgp", tmp_path, dirs_exist_ok=True)
    (path := tmp_path / "s.yaml").write_text(blocks("docs/reference/labs.md", "yaml")[0])
    (spec,) = check_scenario(load_scenario(path)).networks
    assert (spec.network.name, list(spec.network.flows), spec.warnings) == ("ebgp", ["video"], ())


def test_the_examples_are_sound_and_leave_nothing_out():
    paths = sorted(ROOT.glob("examples/labs/*/scenario.yaml"))
    specs = [check_scenario(load_scenario(path)).networks[0] for path in paths]
    assert [(len(each.network.endpoints), each.warnings) for each in specs] == [(2, ())] * 4


@pytest.mark.parametrize(
    ("fields", "daemons"),
    [
        ("kind: frr, daemons: [ldpd, zebra]", ["ldpd"]),
        ("kind: frrouting, extras: {frr: {daemons: [pimd]}}", ["pimd"]),
        ("kind: FRR", ["bfdd", "bgpd", "isisd", "ospf6d", "ospfd", "ripd", "ripngd"]),
    ],
)
def test_the_kind_frr_needs_no_binds(lab, fields, daemons):
    text = PAIR.replace("    pc:", f"    pc: {{startup-config: __clabNodeName__.cfg, {fields}}}")
    network = lab(text % "", {"pc.cfg": "hostname {{ .ShortName }}\n"})
    leaf = network.routers[2]
    assert (leaf.name, leaf.frr_text, leaf.frr_daemons) == ("pc", "hostname pc\n", daemons)
    assert not [each for each in network.warnings if "pc" in each]
    with pytest.raises(InvalidInput, match=r"pc: pc\.cfg is a template"):
        lab(text % "", {"pc.cfg": "hostname {{ .LongName }}\n"})


def test_a_daemons_file_gives_the_profile_and_the_modules(lab):
    daemons = """bgpd=yes\nripd=no\n#frr_profile="traditional"\nfrr_profile="datacenter"
bgpd_options="-M rpki -A 127.0.0.1 --module=bmp"\nospfd_options="-M snmp"\n"""
    network = lab(PAIR % "binds: [r:/etc/frr]", {"r/daemons": daemons, "r/frr.conf": RIP})
    router = network.routers[0]
    assert (router.frr_profile, router.frr_modules) == ("datacenter", ["bgpd:rpki", "bgpd:bmp"])
    assert (
        "r1: ripd starts for its configuration, though `daemons` has it off" in network.warnings[0]
    )


@pytest.mark.parametrize(
    ("commands", "before"),
    [
        ("one, two", []),
        ("one, service frr restart, two", ["one"]),
        ("one, ip address add 192.0.2.1/24 dev eth1, two", ["one", "ip"]),
    ],
)
def test_an_exec_comes_after_frr_unless_it_must_have_come_first(lab, commands, before):
    fields = f"binds: [c:/etc/frr/frr.conf], exec: [{commands}]"
    router = lab(PAIR % fields, {"c": "interface eth1\n ip address 192.0.2.1/24\n"}).routers[0]
    assert router.HasField("setup_before_frr")
    assert [each.split()[1] for each in router.setup[: router.setup_before_frr]] == before


def test_the_labs_name_and_the_environment_are_put_in_as_containerlab_does(lab, monkeypatch):
    for name, value in {"SITE": "Ulm", "OWN": "outer", "API_TOKEN": "t", "DB": "x://u:p@h"}.items():
        monkeypatch.setenv(name, value)
    network = lab(PAIR % "env: {__IMPORT_ENVS: true, OWN: __clabLabName__}")
    first, second = (dict(each.env) for each in network.routers)
    assert (first["SITE"], first["OWN"], second) == ("Ulm", "clab-two", {})
    assert first.keys().isdisjoint(["__IMPORT_ENVS", "API_TOKEN", "DB"])
    assert "results will hold it; " in network.warnings[0] and "API_TOKEN" in network.warnings[0]


def test_validate_names_what_only_an_image_starts(lab):
    nodes = "a: {image: osrg/gobgp}, b: {image: 'alpine:3'}, c: {image: nginx, cmd: nginx}"
    (warning,) = lab(f"topology: {{nodes: {{{nodes}}}}}").warnings
    assert "a: what the image osrg/gobgp starts runs only in a container" in warning


KATHARA = """LAB_NAME="Small"
# r[7]=Z
r[0]="A"
r[1]='B/02:00:00:00:00:0a'  # to the other side
r[2]=stub
r[image]="kathara/frr"
r[mem]=1g
r[sysctl]="net.ipv4.fib_multipath_hash_policy=1"
pc[0]=A
pc[env]="A=b=c"
pc[exec]="touch /a; touch /b"
pc[bridged]=true
a[0]=A
far[0]=B
"""


@pytest.fixture
def kathara(write):
    def read(text=KATHARA, files=(), **fields):
        write({"k/lab.conf": text, **{f"k/{name}": each for name, each in dict(files).items()}})
        return from_mapping({"source": "k", **fields}, Network())

    return read


def test_collision_domains_become_links_hubs_and_stubs(kathara, tmp_path):
    network = kathara(KATHARA.replace("\n", "\r\n").encode("utf-8-sig"), {"shared/f": ""})
    router, hub = network.routers
    assert (network.name, network.mtu, hub.name, router.routing) == ("Small", 1500, "A-hub", "none")
    ends = [(each.name, each.interface, each.router) for each in network.endpoints]
    assert ends == [("pc", "eth0", "A-hub"), ("a", "eth0", "A-hub"), ("far", "eth0", "r")]
    assert "ageing_time 0" in hub.setup[0] and "name eth2 type dummy" in "".join(router.setup)
    assert (router.memory_limit_mb, network.endpoints[0].env["A"]) == (1024, "b=c")
    assert router.mounts == [f"{tmp_path}/k:/hostlab:ro", f"{tmp_path}/k/shared:/shared"]
    assert network.warnings == [
        "k/lab.conf:12: pc: `bridged` is ignored: nothing leaves a virtual network"
    ]


@pytest.mark.parametrize(
    "start",
    [
        "systemctl start frr",
        "/etc/init.d/frr start",
        "service frr restart",
        "/usr/lib/frr/frrinit.sh start",
    ],
)
def test_a_device_runs_frr_if_its_startup_starts_it(kathara, start):
    files = {"r/etc/frr/frr.conf": RIP, "r.startup": "ip link set eth0 up\n"}
    idle = kathara(files=files)
    assert idle.routers[0].routing == "none" and "no `.startup` starts" in idle.warnings[0]
    assert kathara(routers=[{"name": "r", "routing": "frr"}]).routers[0].frr_text == RIP
    router = kathara(files={"r.startup": f"{files['r.startup']}{start}\n"}).routers[0]
    assert (router.frr_text, router.HasField("setup_before_frr")) == (RIP, False)
    assert "ip link set eth0 up\ntrue\n" in router.setup[-1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("r[1]=C", "r: eth1 is given twice"),
        ("r[3]=A.B", "r: 'A.B' is no collision domain"),
        ("r[3]='A", ".* is no setting"),
        ("shared[0]=A", "`shared` is the name of a folder"),
        ("r[sysctl]=vm.swappiness=1", "r: `sysctl` must be like"),
        ("r[volume]=gone|/x|rw", "r: .*gone does not exist"),
        ("r[cpus]=2g", "r: `cpus` must be an amount"),
    ],
)
def test_a_wrong_line_of_a_lab_conf_is_named(kathara, line, message):
    with pytest.raises(InvalidInput, match=f"k/lab.conf:15: {message}"):
        kathara(KATHARA + line)
