"""Reads a lab's nodes, each with what it inherits from its group, its kind and the defaults."""

import os
import posixpath
import re
from collections.abc import Mapping
from pathlib import Path

from reknit.errors import unknown
from reknit.inputs.own_routing import FRR_DAEMONS
from reknit.scenarios.labs.lab import Bind, Command, Node
from reknit.scenarios.labs.shell import split_words
from reknit.scenarios.labs.values import Value
from reknit.scenarios.text_file import named_path

_BRIDGES = ("bridge", "ovs-bridge")
_READ = (
    *("kind", "group", "image", "binds", "exec", "stages", "env", "env-files", "cmd"),
    *("entrypoint", "sysctls", "cpu", "memory", "startup-config", "network-mode", "dns"),
)
_FRR_KINDS = ("frr", "frrouting")
_READ_OF_FRR = ("daemons", "extras", "enforce-startup-config", "suppress-startup-config")
_USUAL_DAEMONS = ["bfdd", "bgpd", "isisd", "ospf6d", "ospfd", "ripd", "ripngd"]
_IMPORT = "__IMPORT_ENVS"
_SECRET = re.compile(r"^[^=]*(auth|cookie|credential|key|pass|secret|token)|://[^/]*@", re.I)
_MANAGEMENT = ("mgmt-ipv4", "mgmt-ipv6", "mgmt_ipv4", "mgmt_ipv6")
_STAGES = ("create", "create-links", "configure", "healthy")
_SIZE = re.compile(r"(\d{1,15}(?:\.\d{1,9})?) ?(?:([kmgt])(i?))?b?", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"^[ \t]*(?:export +)?([\w.-]+)[ \t]*=(.*)$", re.MULTILINE)


def read_nodes(topology: Value, lab: str, folder: Path) -> dict[str, Node]:
    defaults = topology["defaults"].fields()
    kinds, groups = (
        {name: each.fields() for name, each in topology[key].fields().items()}
        for key in ("kinds", "groups")
    )
    nodes = {}
    for name, place in topology["nodes"].fields().items():
        own = place.fields()
        # A group may name the kind, and a kind the group.
        named = groups.get(_text("group", own), {}), groups.get(_text("group", defaults), {})
        kind = _text("kind", own, *named, defaults)
        of_kind = kinds.get(kind, {})
        of_group = groups.get(_text("group", own, of_kind, defaults), {})
        nodes[name] = node = Node(name, place, folder)
        _Reader(node, lab, [defaults, of_kind, of_group, own]).read(kind)
    return nodes


def _text(key: str, *levels: Mapping[str, Value]) -> str:
    return next((level[key].text() for level in levels if level.get(key)), "")


class _Reader:
    def __init__(self, node: Node, lab: str, levels: list[dict[str, Value]]) -> None:
        """The levels run from the most general to the node's own."""
        self._node, self._levels = node, levels
        self._generated = os.path.abspath(node.folder / f"clab-{lab}")
        self._magic = {
            "__clabNodeName__": node.name,
            "__clabLabName__": f"clab-{lab}",
            "__clabDir__": self._generated,
            "__clabNodeDir__": f"{self._generated}/{node.name}",
        }

    def read(self, kind: str) -> None:
        node = self._node
        kind = kind.lower()
        node.image, node.is_bridge = self._one("image").text(), kind in _BRIDGES
        kind = kind or ("nokia_srlinux" if "srlinux" in node.image else "linux")
        if kind not in ("linux", *_FRR_KINDS, *_BRIDGES):
            problem = f"kind {kind[:60]} cannot run here; only `linux`, `frr` and bridges do"
            self._one("kind").refuse(problem, node.name)
            node.is_refused = True
            return
        if (mode := self._one("network-mode")).text().lower() not in ("", "none", "bridge"):
            problem = "cannot run here, where each node has a network namespace of its own"
            mode.refuse(
                f"`network-mode: {mode.text().partition(':')[0][:60]}` {problem}", node.name
            )
        if node.is_bridge:
            node.image = ""
            node.place.warn("a bridge runs in a router, and reaches nothing outside", node.name)
            return
        for key, value in (each for level in self._levels for each in level.items()):
            if key in _MANAGEMENT:
                value.warn("management addresses are ignored", node.name)
            elif value and key not in (*_READ, *_READ_OF_FRR * (kind in _FRR_KINDS)):
                value.warn(f"`{key[:60]}` is ignored", node.name)
        for bind in self._list("binds"):
            self._bind(bind)
        self._commands()
        self._settings()
        self._limits()
        if kind in _FRR_KINDS:
            self._frr()

    def _all(self, key: str) -> list[Value]:
        return [level[key] for level in self._levels if level.get(key)]

    def _one(self, key: str) -> Value:
        place = self._node.place
        return (self._all(key) or [Value(None, key, place.line, place.remarks)])[-1]

    def _list(self, key: str) -> list[Value]:
        """Lists add up, and what comes twice counts once."""
        items: dict[str, Value] = {}
        for item in (item for each in self._all(key) for item in each.items()):
            items.setdefault(item.text(), item)
        return [item for text, item in items.items() if text]

    def _mapping(self, key: str) -> dict[str, Value]:
        return {name: value for each in self._all(key) for name, value in each.fields().items()}

    def _expanded(self, value: Value) -> str:
        return re.sub(r"__clab[A-Za-z]+__", lambda m: self._magic.get(m[0], m[0]), value.text())

    def _bind(self, value: Value) -> None:
        node, parts = self._node, self._expanded(value).split(":")
        if len(parts) not in (2, 3) or not parts[0] or not parts[1].startswith("/"):
            value.refuse(f"a bind is SOURCE:/TARGET, not {value.text()[:100]!r}", node.name)
            return
        source = Path(os.path.abspath(named_path(node.folder, parts[0])))
        target = "/" + posixpath.normpath(parts[1]).lstrip("/")
        node.binds[target] = Bind(source, "ro" in "".join(parts[2:]).split(","), value)

    def _commands(self) -> None:
        node, lines = self._node, list[Value]()
        for name, stage in self._mapping("stages").items():
            if name not in _STAGES:
                stage.warn(f"the stage `{name[:60]}` is ignored", node.name)
        for name in _STAGES:
            stages = [each[name] for each in self._all("stages")]
            for phase in ("on-enter", "on-exit"):
                lines += (line for stage in stages for line in self._staged(stage, phase))
        commands = (self._command(line) for line in (*lines, *self._list("exec")))
        node.execs = [each for each in commands if each.words]
        start, arguments = (self._command(self._one(key)) for key in ("entrypoint", "cmd"))
        node.has_entrypoint = bool(start.words)
        if words := start.words + arguments.words:
            node.command = Command(words, (arguments if arguments.words else start).place)

    def _staged(self, stage: Value, phase: str) -> list[Value]:
        for key, value in stage.fields().items():
            if key != "exec":
                value.warn(f"`{key[:60]}` is ignored", self._node.name)
        if not stage["exec"].is_list:
            return stage["exec"][phase].items()
        lines = []
        for entry in stage["exec"].items():
            if entry["target"].text() == "host":
                entry.warn("commands with `target: host` are not run", self._node.name)
            elif (entry["phase"].text() == "on-exit") == (phase == "on-exit"):
                lines.append(entry["command"])
        return lines

    def _command(self, value: Value) -> Command:
        try:
            return Command(split_words(self._expanded(value)), value)
        except ValueError as error:
            value.refuse(f"{error} in {value.text()[:60]!r}", self._node.name)
            return Command([], value)

    def _settings(self) -> None:
        node = self._node
        for file in self._list("env-files"):
            text = node.read(named_path(node.folder, self._expanded(file)), file)
            for name, value in _ASSIGNMENT.findall(text):
                quoted = re.match(r"""\s*(["'])(.*?)\1""", value)
                node.env[name] = quoted[2] if quoted else value.partition(" #")[0].strip()
        for level in self._all("env"):
            if level[_IMPORT].text() == "true":
                node.env |= self._imported(level[_IMPORT])
            node.env |= {n: self._expanded(e) for n, e in level.fields().items() if n != _IMPORT}
        self._resolver()
        for name, setting in self._mapping("sysctls").items():
            if name.startswith("net."):
                node.sysctls[name] = setting.text()
            else:
                setting.warn(f"sysctl {name[:60]} is ignored: it is not under `net.`", node.name)
        if config := self._one("startup-config"):
            node.startup_config = self._expanded(config), config
        for target, bind in list(node.binds.items()):
            if not os.path.exists(bind.source):
                del node.binds[target]
                if bind.source.is_relative_to(self._generated) or target.endswith("/lib/modules"):
                    bind.place.warn(f"the bind at {target} is ignored: it has no source", node.name)
                else:
                    bind.place.refuse(f"{bind.source} does not exist", node.name)

    def _imported(self, place: Value) -> dict[str, str]:
        """Results hold a lab written out, and people publish them."""
        secrets = sorted(name for name in os.environ if _SECRET.search(f"{name}={os.getenv(name)}"))
        text = "the client's environment is imported, and results will hold it"
        if secrets:
            text += f"; {', '.join(secrets)[:200]} may be secret, and must be named in `env`"
        place.warn(text, self._node.name)
        texts = {
            name: value.encode(errors="replace").decode() for name, value in os.environ.items()
        }
        return {
            name: self._node.place.remarks.spend(texts[name]) for name in texts.keys() - secrets
        }

    def _resolver(self) -> None:
        dns = self._one("dns")
        servers, search, options = (
            [word for each in dns[key].items() for word in each.text().split()]
            for key in ("servers", "search", "options")
        )
        lines = [f"nameserver {each}" for each in servers]
        lines += [
            " ".join(each) for each in (["search", *search], ["options", *options]) if each[1:]
        ]
        self._node.resolver = lines

    def _frr(self) -> None:
        node = self._node
        listed = self._one("daemons").items() or self._one("extras")["frr"]["daemons"].items()
        for each in listed:
            if each.text() not in (*FRR_DAEMONS, "mgmtd", "watchfrr"):
                each.refuse(unknown("daemon", each.text()[:60], FRR_DAEMONS), node.name)
        node.frr_daemons = [each.text() for each in listed] or _USUAL_DAEMONS
        if self._one("suppress-startup-config").text() == "true":
            node.startup_config = None

    def _limits(self) -> None:
        node = self._node
        if cpu := self._one("cpu"):
            if not re.fullmatch(r"\d{0,4}\.?\d{1,9}", cpu.text()):
                cpu.refuse(f"`cpu` must be a number, not {cpu.text()[:60]!r}", node.name)
            elif float(cpu.text()):
                node.limits["cpu_limit"] = float(cpu.text())
        if memory := self._one("memory"):
            if size := _SIZE.fullmatch(memory.text()):
                power = " kmgt".index((size[2] or " ").lower())
                size_bytes = float(size[1]) * (1024 if size[3] else 1000) ** power
                node.limits["memory_limit_mb"] = size_bytes / 2**20
            else:
                memory.refuse(f"`memory` must be like 512MB, not {memory.text()[:60]!r}", node.name)
