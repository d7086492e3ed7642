"""Reads a Kathará lab: its lab.conf, each device's folder and its `.startup` files."""

import os
import re
from collections import defaultdict
from pathlib import Path

from reknit.scenarios.labs.lab import MOST_NODES, Bind, Command, End, Lab, Link, Node
from reknit.scenarios.labs.links import MAC
from reknit.scenarios.labs.values import Remarks, Value
from reknit.scenarios.text_file import named_path

_MTU, _LEAST_MEMORY_MB = 1500, 6
_SETTING = re.compile(r"""(\w{1,30})\[(\w{1,30})\] *= *(["']?)([^"']+?)\3(?:\s+#.*)?""", re.ASCII)
_OF_THE_LAB = re.compile(r"(LAB_[A-Z]+) *=(.*)")
_AMOUNT = re.compile(r"(\d{1,12}(?:\.\d{1,9})?)([bkmg]?)", re.IGNORECASE)
_WITHOUT_EFFECT = ("num_terms", "shell")
_SYSCTLS = {
    "net.ipv4.ip_forward": "1",
    "net.ipv4.icmp_ratelimit": "0",
    "net.ipv6.conf.all.forwarding": "1",
}
# As Kathará does, it takes the byte-order mark and the line ends of Windows out of texts.
_COPY = r"""cd "/hostlab/$0" || exit
find -L . -type f ! -path './etc/frr/*' | while IFS= read -r file; do
  mkdir -p "/${file%/*}" && { ! test -L "/$file" || rm "/$file"; } || exit
  if grep -Iq . "$file"; then LC_ALL=C sed '1s/^\xef\xbb\xbf//; s/\r$//'; else cat; fi \
    < "$file" > "/$file" && { ! test -x "$file" || chmod +x "/$file"; } || exit
done"""
# Kathará does not wait for a script, so one may end in a server. Its image has a systemctl that
# needs no systemd; this machine's would, or would ask the machine's own.
_START = """\
cd / && mkdir -p /var/log && log=/var/log/startup.log && : > $log.errors || exit
export SYSTEMCTL_SKIP_REDIRECT=1 _SYSTEMCTL_SKIP_REDIRECT=1
service() {
  local name=${1%.service}; [[ $name = bind* ]] && name=named
  [ -x "/etc/init.d/$name" ] || { echo "the service $name is not installed" >&2; return 1; }
  "/etc/init.d/$name" "$2"
}
[ -x /usr/local/bin/systemctl ] || systemctl() { [ "$1" = enable ] || service "$2" "$1"; }
(trap 'failed=1' ERR; eval "$0"; exit ${failed-0}) >> $log 2>> $log.errors < /dev/null &
while kill -0 $! 2> /dev/null; do ((SECONDS < 15)) || exit 0; sleep 0.02; done
wait $! || { cat $log.errors; exit 1; }
"""


def as_started(words: list[str]) -> list[str]:
    """Give the command that runs a device's script as Kathará would."""
    return ["bash", "-c", _START, words[2]] if words[:2] == ["bash", "-c"] else words


def read_kathara(path: Path, text: str) -> Lab:
    """Raise InvalidInput, with file and line, for all that cannot run."""
    reader = _Reader(path)
    for number, line in enumerate(text.split("\n"), 1):
        if (line := line.strip()) and not line.startswith("#"):
            reader.read_line(reader.remarks.spend(line), Value(None, "", number, reader.remarks))
    return reader.lab()


class _Reader:
    def __init__(self, path: Path) -> None:
        self._folder, self.remarks = Path(os.path.abspath(path.parent)), Remarks(str(path))
        self._name = self._folder.name
        self._nodes: dict[str, Node] = {}
        self._domains = defaultdict[str, list[End]](list)
        self._interfaces: set[tuple[str, str]] = set()

    def read_line(self, line: str, place: Value) -> None:
        if about := _OF_THE_LAB.fullmatch(line):
            if about[1] == "LAB_NAME" and (name := about[2].strip("\"' ").replace("/", "-")):
                self._name = name
        elif not (setting := _SETTING.fullmatch(line)):
            place.refuse(f"{line[:60]!r} is no setting, as pc1[0]=A is")
        elif (name := setting[1]) == "shared":
            place.refuse("`shared` is the name of a folder, and cannot be that of a device")
        else:
            new = Node(name, place, self._folder, files=self._folder / name, sysctls={**_SYSCTLS})
            node = self._nodes.setdefault(name, new)
            if setting[2].isdecimal():
                self._plug(End(place, name, f"eth{int(setting[2])}"), setting[4])
            else:
                _set(node, setting[2], setting[4], place)

    def lab(self) -> Lab:
        if not 0 < len(self._nodes) <= MOST_NODES:
            self.remarks.refuse(1, f"a Kathará lab has from 1 to {MOST_NODES:,} devices")
        if (self._folder / "lab.ext").exists():
            self.remarks.refuse(1, "lab.ext cannot be honoured: nothing leaves a virtual network")
        if (self._folder / "lab.dep").exists():
            self.remarks.warn(1, "lab.dep is ignored: the devices start together")
        for node in self._nodes.values():
            self._add_files(node)
        links = [link for name, ends in self._domains.items() for link in self._links(name, ends)]
        self.remarks.raise_any()
        return Lab(self._name, self._nodes, links, self.remarks, _MTU)

    def _plug(self, end: End, value: str) -> None:
        domain, _, end.mac = value.partition("/")
        if not re.fullmatch(r"\w{1,100}", domain) or (end.mac and not MAC.fullmatch(end.mac)):
            end.place.refuse(f"{value[:60]!r} is no collision domain, as A or A/MAC is", end.node)
        elif (end.node, end.interface) in self._interfaces:
            end.place.refuse(f"{end.interface} is given twice", end.node)
        self._interfaces.add((end.node, end.interface))
        self._domains[domain].append(end)

    def _links(self, domain: str, ends: list[End]) -> list[Link]:
        """Three devices or more meet in a hub."""
        place = ends[0].place
        if len(ends) <= 2:
            return [Link(ends, None, place)]
        while domain.lower() in map(str.lower, self._nodes):
            domain += "-hub"
        self._nodes[domain] = Node(domain, place, self._folder, is_bridge=True, files=self._folder)
        ports = (End(place, domain, f"port{number}") for number in range(len(ends)))
        return [Link([end, port], None, end.place) for end, port in zip(ends, ports, strict=True)]

    def _add_files(self, node: Node) -> None:
        """All see the whole lab, so that routers stay alike and can share a standby."""
        place, commands = node.place, list[Command]()
        node.binds["/hostlab"] = Bind(self._folder, True, place)
        if (shared := self._folder / "shared").is_dir():
            node.binds["/shared"] = Bind(shared, False, place)
        if (self._folder / node.name).is_dir():
            commands.append(Command(["sh", "-c", _COPY, node.name], place, f"copy {node.name}/"))
        for name in ("shared", node.name):
            if (script := self._folder / f"{name}.startup").exists():
                commands.append(
                    Command(["bash", "-c", node.read(script, place)], place, script.name)
                )
            if (self._folder / f"{name}.shutdown").exists():
                place.warn("`.shutdown` files are not run", node.name)
        node.execs[:0] = commands


def _set(node: Node, option: str, value: str, place: Value) -> None:
    name, equals, setting = (each.strip() for each in value.partition("="))
    is_on = value.lower() in ("true", "yes", "y", "t", "on", "1")
    if option == "image":
        node.image = value
    elif option == "exec":
        node.execs.append(Command(["bash", "-c", value], place, value))
    elif option in ("entrypoint", "args"):  # A value holds no quotes.
        words, known = value.split(), node.command.words if node.command else []
        node.command = Command(known + words if option == "args" else words + known, place)
        node.has_entrypoint |= option == "entrypoint"
    elif option in ("env", "sysctl"):
        if not equals or (option == "sysctl" and not name.startswith("net.")):
            example = "A=1" if option == "env" else "net.ipv4.ip_forward=1"
            place.refuse(f"`{option}` must be like {example}, not {value[:60]!r}", node.name)
        (node.env if option == "env" else node.sysctls)[name] = setting
    elif option in ("mem", "cpus"):
        _limit(node, option, value, place)
    elif option == "volume":
        _mount(node, value, place)
    elif option == "ipv6":
        node.sysctls["net.ipv6.conf.all.disable_ipv6"] = str(int(not is_on))
    elif option == "bridged":
        if is_on:
            place.warn("`bridged` is ignored: nothing leaves a virtual network", node.name)
    elif option not in _WITHOUT_EFFECT:
        place.warn(f"`{option}` is ignored", node.name)


def _limit(node: Node, option: str, value: str, place: Value) -> None:
    if not (amount := _AMOUNT.fullmatch(value)) or (option == "cpus" and amount[2]):
        place.refuse(f"`{option}` must be an amount, not {value[:60]!r}", node.name)
    elif option == "mem":
        size_mb = float(amount[1]) * 1024 ** ("bkmg".index(amount[2].lower() or "m") - 2)
        node.limits["memory_limit_mb"] = max(size_mb, _LEAST_MEMORY_MB)
    elif float(amount[1]):
        node.limits["cpu_limit"] = float(amount[1])


def _mount(node: Node, value: str, place: Value) -> None:
    source, target, mode = (*value.split("|", 2), "", "")[:3]
    path = Path(os.path.abspath(named_path(node.folder, source)))
    if not target.startswith("/"):
        place.refuse(f"a volume is SOURCE|/TARGET|MODE, not {value[:100]!r}", node.name)
    elif not os.path.exists(path):
        place.refuse(f"{path} does not exist", node.name)
    else:
        node.binds[target.rstrip("/")] = Bind(path, mode != "rw", place)
