"""Takes FRR out of a node's binds and commands, since the agent starts and configures it."""

import os
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile
from pathlib import Path

from reknit.inputs.own_routing import FRR_DAEMONS, FRR_MODULE, FRR_PROFILES
from reknit.limits import LONGEST_COMMAND_BYTES
from reknit.routing.frr import frr_config
from reknit.scenarios.labs import quagga, shell
from reknit.scenarios.labs.lab import Command, Node
from reknit.scenarios.labs.lab_file import with_variables
from reknit.scenarios.labs.values import Value
from reknit.scenarios.text_file import named_path
from reknit.v1.scenario_pb2 import Router

_FOLDER = "/etc/frr"
_OF_DAEMONS = tuple(f"{name}.conf" for name in dict.fromkeys(("zebra", "mgmtd", *FRR_DAEMONS)))
_OWN_FILES = ("frr.conf", "daemons", "daemons.conf", "vtysh.conf", "support_bundle_commands.conf")
_STARTERS = ("frrinit.sh", "frr", "docker-start", "watchfrr", "watchfrr.sh", "frr-reload.py")
_SERVICES = ("service", "systemctl", "rc-service", "pgrep", "pidof", "pkill", "killall")
_HOUSEKEEPING = ("chown", "chmod", "touch", "mkdir", "rm", "install", "test", "[", "ls")
_EDITORS = ("cat", "echo", "grep", "printf", "sed", "tail", "tee")
_OWN_PATH = re.compile(r"(/etc|/run|/var/run|/var/log|/var/lib|/var/tmp)/frr(/|$)")
_WITHOUT_EFFECT = ("", "sleep", "true", "set", "echo", "done", "tail", "wait")
_WRAPPERS = ("tini", "dumb-init", "sudo", "nohup", "--")
_STAYING = ("sh", "-c", '"$@"; exec sleep 2147483647', "sh")
_DEEPEST_SCRIPT = 4
_PROFILES = "|".join(FRR_PROFILES)


@dataclass(frozen=True)
class Frr:
    settings: Router
    """Only the fields that concern FRR are set."""
    late_execs: int
    """How many of the node's last commands come after FRR."""


def take_frr(node: Node, is_leaf: bool, is_asked_for: bool) -> Frr | None:
    """Give the node's FRR, if it runs it, and leave it the binds and commands that do more."""
    extractor, execs, early = _Extractor(node), list[Command](), 0
    extractor.read_files()
    for each in node.execs:
        starts, rest = extractor.starts, extractor.without_frr(each)
        # A pause there waits for FRR, and would hold up a takeover.
        execs += [rest] * (shell.program(rest.words) not in ("", "sleep"))
        early = len(execs) if extractor.starts > starts else early
    command = extractor.without_frr(node.command) if node.command else None
    has_files = any(node.bound(f"{_FOLDER}/{name}") for name in _OWN_FILES)
    # Hosts often have FRR's image for its tools alone.
    is_meant = (
        extractor.is_used or extractor.pieces or has_files or (_has_image(node) and not is_leaf)
    )
    if not (extractor.starts or is_asked_for if node.files else is_meant or node.frr_daemons):
        if extractor.pieces:
            advice = "`routing: frr` on its router in the scenario does"
            node.place.warn(f"no `.startup` starts its routing daemons; {advice}", node.name)
        return None
    node.execs, early = execs, len(execs) if node.files and not extractor.starts else early
    if command and command != node.command:  # FRR may have been what kept it from ending.
        node.command = (
            replace(command, words=[*_STAYING, *command.words]) if command.words else None
        )
    extractor.drop_binds()
    settings = extractor.settings()
    return Frr(settings, _order(node, settings.frr_text, early))


def _order(node: Node, config: str, early: int) -> int:
    """Count the commands that come after FRR.

    In containerlab the image starts FRR before any `exec`, which may win the race or lose it.
    One that sets an address of the configuration must have won.
    """
    addresses = [*_addresses(config)]
    for position, each in enumerate(node.execs, 1):
        text = text_of(node, [each])
        if mentioned := [address for address in addresses if address[0] in text]:
            early = max(early, position)
            addresses = [address for address in addresses if address not in mentioned]
    routes = (at for at, each in enumerate(node.execs[:early]) if " via " in text_of(node, [each]))
    first, late = next(routes, early), len(node.execs) - early
    if node.files or first == len(node.execs):
        return late
    # The commands count on the addresses, and zebra sets them in the background.
    commands = [
        Command(["ip", "address", "replace", address, "dev", name], node.execs[first].place)
        for address, name in addresses
        if name in ("lo", *node.interfaces)
    ]
    node.execs[first:first] = commands
    return late + len(commands) * (first == early)


def _addresses(config: str) -> Iterator[tuple[str, str]]:
    interface = ""
    for words in map(str.split, config.splitlines()):
        if words[:1] == ["interface"] and len(words) > 1:
            interface = words[1]
        elif interface and len(words) == 3 and words[0] in ("ip", "ipv6") and words[1] == "address":
            yield words[2], interface


def _has_image(node: Node) -> bool:
    return "frr" in node.image.lower()


class _Extractor:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._read: set[Path] = set()
        self._scripts: list[Path] = []
        self.pieces: list[tuple[str, str]] = []
        self._daemons, self._stopped = set(node.frr_daemons or ()), set[str]()
        self._modules, self._profile = list[str](), ""
        self._folder = quagga.folder_of(node) or _FOLDER
        self.is_used, self.starts = False, 0

    def read_files(self) -> None:
        node, folder = self._node, self._folder
        if node.startup_config:
            self._read_startup_config(*node.startup_config)
        apart = [path for name in _OF_DAEMONS if (path := node.bound(f"{folder}/{name}"))]
        settings = node.bound(f"{folder}/vtysh.conf")
        is_split = settings and re.search(r"(?m)^no service integ", node.read(settings, node.place))
        whole = node.bound(f"{folder}/frr.conf")
        if daemons := node.bound(f"{folder}/daemons"):
            self._add_daemons(node.read(daemons, node.place), node.place)
        for path in [whole] if whole and not (is_split and apart) else apart:
            if path.stem == "zebra" or path.stem not in self._stopped:
                self._add_file(path, node.place)

    def settings(self) -> Router:
        node, pieces = self._node, self.pieces
        if not pieces:
            node.place.warn(
                "FRR starts unconfigured: the lab has no configuration for it", node.name
            )
        if self._folder != _FOLDER:
            pieces = quagga.as_frr(node, pieces)
        text = frr_config.joined(pieces) or "\n"
        running = {"zebra", "staticd", "mgmtd", *self._daemons}
        for name in sorted(self._stopped.intersection(frr_config.needed_daemons(text)) - running):
            node.place.warn(
                f"{name} starts for its configuration, though `daemons` has it off", node.name
            )
        return Router(
            frr_config=" + ".join(dict.fromkeys(name for name, _ in pieces)),
            frr_text=text,
            frr_daemons=[name for name in FRR_DAEMONS if name in self._daemons and name != "zebra"],
            frr_profile=self._profile,
            frr_modules=dict.fromkeys(self._modules),
            frr_may_reject=True,
        )

    def drop_binds(self) -> None:
        node = self._node
        for target in [each for each in node.binds if _OWN_PATH.match(each)]:
            bind = node.binds.pop(target)
            is_own = target == _FOLDER or target.removeprefix(f"{_FOLDER}/") in _OWN_FILES
            if not (is_own or bind.source in self._read):
                bind.place.warn(f"the bind at {target} is ignored: the agent runs FRR", node.name)
        # Routers that differ in nothing else can share a standby.
        named = " ".join(
            word for each in (*node.execs, node.command) if each for word in each.words
        )
        for target, bind in list(node.binds.items()):
            if bind.source in self._read and target not in named:
                del node.binds[target]

    def without_frr(self, command: Command) -> Command:
        words = self._rest(command.words, command.place, None, True)
        return replace(command, words=words)

    def _rest(
        self, words: list[str], place: Value, document: str | None, is_certain: bool
    ) -> list[str]:
        """Give what is left to run of a command."""
        place.remarks.spend("".join(words))
        if shell.program(words) in _WRAPPERS:
            inner = list(dropwhile(lambda word: shell.program([word]) in _WRAPPERS, words))
            rest = self._rest(inner, place, document, is_certain)
            return words if rest == inner else rest
        if (position := shell.script_position(words)) is not None:
            script = self._rest_of_script(words[position], place, is_certain)
            return [*words[:position], script, *words[position + 1 :]] if script else []
        if self._take(words, place, document, is_certain):
            return []
        has_shell = shell.program(words) in shell.SHELLS
        path = self._node.bound(words[has_shell]) if len(words) > has_shell else None
        if not path or path in self._scripts or len(self._scripts) >= _DEEPEST_SCRIPT:
            return words
        if not (text := place.remarks.spend(script_text(path, has_shell))):
            return words
        self._scripts.append(path)
        script = self._rest_of_script(text, place, is_certain)
        self._scripts.pop()
        if script == text and not _OWN_PATH.match(words[has_shell]):
            return words
        self._read.add(path)
        runner = words[0] if has_shell else "bash" if "bash" in text.partition("\n")[0] else "sh"
        return [runner, "-c", script, *words[has_shell:]] if script else []

    def _rest_of_script(self, script: str, place: Value, is_certain: bool) -> str:
        """Put `true` for what is taken, so that the script keeps its form."""
        kept, position, does_more = list[str](), 0, False
        for each in shell.statements(script):
            rest = self._rest(each.words, place, each.document, is_certain and each.is_certain)
            does_more |= shell.program(rest) not in _WITHOUT_EFFECT
            does_more |= any(">" in word for word in rest)
            if rest != each.words:
                kept += script[position : each.start], shlex.join(rest) or "true"
                position = each.end
        return "".join([*kept, script[position:]]) if does_more or not kept else ""

    def _take(self, words: list[str], place: Value, document: str | None, is_certain: bool) -> bool:
        name, node = shell.program(words), self._node
        paths = [word.lstrip(">") for word in words[1:] if _OWN_PATH.match(word.lstrip(">"))]
        count = len(self.pieces)
        if name == "vtysh":
            is_understood = self._vtysh(words[1:], place, document)
        elif name in (*FRR_DAEMONS, "mgmtd"):
            self._daemons.add(name)
            self.starts += 1
            self._add_options(name, " ".join(words[1:]), place)
            is_understood = all(self._add_bound(each, place) for each in _values(words, "-f"))
        elif (
            name in _STARTERS
            or (name in _SERVICES and _names_frr(words))
            or quagga.is_start(node, words)
        ):
            self.starts += not {"stop", "status", "enable", "pgrep", "pidof"}.intersection(words)
            is_understood = all(self._add_bound(w, place) for w in words if w.endswith(".conf"))
        elif name in shell.SHELLS and shell.program(words[1:]) in _STARTERS:
            self.starts += 1
            is_understood = True
        elif paths and name not in shell.SHELLS:
            is_understood = self._edit(words, paths[-1], place, document)
        else:
            return False
        self.is_used = True
        if not is_understood or (len(self.pieces) > count and not is_certain):
            problem = "configures FRR in a way that only running it would tell; bind an frr.conf"
            place.refuse(f"`{' '.join(words)[:60]}` {problem}", node.name)
        return True

    def _edit(self, words: list[str], target: str, place: Value, document: str | None) -> bool:
        """Follow a command that touches FRR's files."""
        name, file = shell.program(words), target.rpartition("/")[2]
        sources = [word for word in words[1:-1] if not word.startswith("-")]
        if name in ("cp", "ln", "mv"):
            return all(self._copy(source, file, place) for source in sources)
        if file == "daemons":
            self._add_daemons("\n".join([*words, document or ""]), place)
        if name not in (*_HOUSEKEEPING, *_EDITORS):
            place.warn(f"`{name[:60]}` is not run, since it uses {target[:60]}", self._node.name)
        if name in _HOUSEKEEPING or file not in ("frr.conf", *_OF_DAEMONS):
            return True
        if document is not None:
            self.pieces.append((f"{place.remarks.origin}:{place.line}", document))
        return document is not None or (name in ("cat", "grep") and ">" not in "".join(words))

    def _copy(self, source: str, file: str, place: Value) -> bool:
        if file in ("", "frr"):
            file = source.rpartition("/")[2]
        if file == "daemons" and (path := self._node.bound(source)):
            self._read.add(path)
            self._add_daemons(self._node.read(path, place), place)
        is_setting = file in _OWN_FILES and file != "frr.conf"
        return is_setting or self._add_bound(source, place)

    def _vtysh(self, arguments: list[str], place: Value, document: str | None) -> bool:
        files = _values(arguments, "-f", "--inputfile") + _values(arguments, "<")
        typed = "\n".join([*_values(arguments, "-c", "--command"), document or ""])
        if lines := _configuring(typed):
            self.pieces.append((f"vtysh at {place.remarks.origin}:{place.line}", lines))
        if not (arguments or document):  # It reads a pipe.
            return False
        is_hidden = not lines and re.search(r"(?m)^ *[$`]", typed)
        return not is_hidden and all(self._add_bound(file, place) for file in files)

    def _read_startup_config(self, config: str, place: Value) -> None:
        node, count = self._node, len(self.pieces)
        is_wanted = node.frr_daemons or _has_image(node) or "frr" in config
        if node.bound(f"{_FOLDER}/frr.conf") or not is_wanted:
            place.warn("`startup-config` is ignored, as containerlab does for `linux`", node.name)
        elif "\n" in config:
            self.pieces.append((f"startup-config at {place.remarks.origin}:{place.line}", config))
        elif "://" in config:
            place.refuse("a `startup-config` is not downloaded; save it beside the lab", node.name)
        else:
            self._add_file(named_path(node.folder, config), place)
        if node.frr_daemons and self.pieces[count:]:  # For that kind it is a template.
            name, text = self.pieces.pop()
            text = re.sub(r"\{\{ *\.ShortName *\}\}", lambda _: node.name, with_variables(text))
            if "{{" in text:
                place.refuse(
                    f"{name} is a template; give what containerlab renders from it", node.name
                )
            self.pieces.append((name, text))

    def _add_bound(self, target: str, place: Value) -> bool:
        if path := self._node.bound(target):
            self._add_file(path, place)
        return bool(path or _OWN_PATH.match(target))

    def _add_file(self, path: Path, place: Value) -> None:
        if path not in self._read:
            self._read.add(path)
            text = self._node.read(path, place)
            # A file for `vtysh <` starts so, and a configuration may not.
            text = re.sub(r"(?m)^ *(conf\w*( +t\w*)?|(do +)?wr(ite)?( +mem\w*)?) *$", "!", text)
            folder = self._node.folder
            name = os.path.normpath(folder / os.path.relpath(path, folder))
            self.pieces.append((name, text))

    def _add_daemons(self, text: str, place: Value) -> None:
        """Read a `daemons` file, or the words of a command that edits it."""
        text = re.sub(r"(?m)(^|\s)#.*", "", text)
        self._daemons.update(re.findall(r"""([a-z0-9]+)=["']?(?:yes|[1-9])""", text))
        self._stopped.update(re.findall(r"""(?m)^([a-z0-9]+)=["']?no\b""", text))
        for name, options in re.findall(r"(?m)^ *(\w+)_options=(.*)", text):
            if name in (*self._daemons, "zebra", "frr_global"):
                self._add_options(name, options, place)
        self._profile = (re.findall(rf"frr_profile=\W?({_PROFILES})", text) or [self._profile])[-1]

    def _add_options(self, daemon: str, options: str, place: Value) -> None:
        for name in re.findall(r"(?:-M|--module)[ =]*([\w:,.-]+)", options):
            if FRR_MODULE.fullmatch(module := f"{daemon}:{name}"):
                self._modules.append(module)
            else:
                place.warn(f"FRR starts without `-M {name[:60]}`", self._node.name)
        self._profile = (
            re.findall(rf"(?:-F|--profile)[ =]*({_PROFILES})", options) or [self._profile]
        )[-1]
        for option in re.findall(r"(?<![^\s\"'])(?:-n|--vrfwnetns)\b", options):
            place.warn(f"{daemon} starts without `{option}`", self._node.name)


def text_of(node: Node, commands: Sequence[Command]) -> str:
    """Give their words, and the bound scripts that they name."""
    words = [word for each in commands for word in each.words]
    paths = {node.bound(part) for word in words for part in re.findall(r"[\w./-]+", word)}
    scripts = (node.place.remarks.spend(script_text(path, True)) for path in paths if path)
    return " ".join([*words, *scripts])


def script_text(path: Path, has_shell: bool = False) -> str:
    """Give a file's text if a shell runs it, and it is short enough for a command line."""
    try:
        with path.open("rb") as file:
            data = file.read(LONGEST_COMMAND_BYTES // 2 + 1)
        text = data.decode("utf-8-sig").replace("\r\n", "\n")
    except (OSError, UnicodeError):
        return ""
    is_script = has_shell or re.match(r"#!.*\b(ba|a|da)?sh\b", text) or path.suffix == ".sh"
    return text if is_script and len(data) <= LONGEST_COMMAND_BYTES // 2 else ""


def _names_frr(words: list[str]) -> bool:
    return any(w.removesuffix(".service") in ("frr", "watchfrr", *FRR_DAEMONS) for w in words[1:])


def _values(words: list[str], *options: str) -> list[str]:
    values = []
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word in options:
            values.append(following)
        elif option := next((each for each in options if word.startswith(each)), ""):
            values.append(word.removeprefix(option).removeprefix("="))
    return values


def _configuring(typed: str) -> str:
    """Keep what is typed between `configure` and `end`. The rest only looks, or saves."""
    kept, is_configuring = [], False
    for line in map(str.strip, typed.splitlines()):
        if re.fullmatch(r"conf\w*( +t\w*)?", line):
            is_configuring = True
        elif line == "end":
            is_configuring = False
        elif is_configuring and line and not re.match(r"(do|wr|write|show|copy)( |$)", line):
            kept.append(line)
    while kept and kept[-1] in ("exit", "quit"):
        kept.pop()
    return "".join(f"{line}\n" for line in kept)
