"""The process that runs a Mininet file, and reports the graph that it would have built."""

import contextlib
import importlib.util
import io
import os
import re
import runpy
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from reknit.errors import WrongState, unknown
from reknit.plugin import find_mininet
from reknit_plugins.topology import child_process
from reknit_plugins.topology.labs.stand_ins import Anything, Network, Recorded, StandIns

_PURE = "natural naturalSeq ipAdd ipStr ipNum ipParse netParse macColonHex makeNumeric splitArgs"
_FORBIDDEN = re.compile(
    r"os\.(exec|fork|forkpty|kill|killpg|posix_spawn|spawn|system)|subprocess\.Popen"
    r"|socket\.(bind|connect|sendmsg|sendto)"
)
_SETTINGS = ("bw", "delay", "loss", "jitter", "max_queue_size")


class _Skipped(Anything):
    """A command that is not run. It has succeeded, and printed nothing."""

    count = returncode = pid = 0

    def __init__(self, args: object = "", *more: Any, **options: Any) -> None:
        _Skipped.count += 1
        is_text = any(map(options.get, ("text", "universal_newlines", "encoding")))
        self.args, self.stdout = args, io.StringIO() if is_text else io.BytesIO()

    def __enter__(self) -> "_Skipped":
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def poll(self, timeout: object = None) -> int:
        return 0

    wait = poll

    def communicate(self, *arguments: Any, **options: Any) -> tuple[Any, Any]:
        return self.stdout.read(), self.stdout.read()


def _block_commands() -> None:
    """Keep a script from running commands and using sockets. This stops accidents, not malice."""

    def forbid(event: str, arguments: object) -> None:
        if _FORBIDDEN.fullmatch(event):
            raise PermissionError(f"{event} is not allowed while the graph is read")

    vars(subprocess)["Popen"] = _Skipped
    vars(os).update(system=lambda command: _Skipped().poll(), geteuid=lambda: 0, getuid=lambda: 0)
    vars(time)["sleep"] = lambda seconds: None
    sys.addaudithook(forbid)


def _replace_mininet() -> type:
    """Keep the real `Topo`, which only holds a graph, and return it."""
    real, lent, absence = {}, {}, ""
    try:
        find_mininet()
        util = importlib.import_module("mininet.util")
        lent = {name: getattr(util, name) for name in _PURE.split() if hasattr(util, name)}
        names = "mininet.topo", "mininet.topolib"
        real = {name: spec for name in names if (spec := importlib.util.find_spec(name))}
    except WrongState as error:
        absence = f"a Topo needs Mininet, and {error}"

    def refuse(*arguments: Any, **options: Any) -> NoReturn:
        raise ValueError(absence)

    for name in [name for name in sys.modules if name.partition(".")[0] == "mininet"]:
        del sys.modules[name]
    if absence:
        kinds = "Topo", "SingleSwitchTopo", "LinearTopo", "TreeTopo", "TorusTopo"
        lent = dict.fromkeys(kinds, type("Topo", (), {"__init__": refuse}))
    sys.meta_path.insert(0, StandIns(real, lent))
    topo: type = importlib.import_module("mininet.topo").Topo
    return topo


def _value(text: str) -> object:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text


def _run(path: str, name: str, given: list[str], topo: type) -> None:
    """A `Topo` comes first, as for `mn --custom`. Without one the file is run as a script."""
    defined = runpy.run_path(path, run_name="topology")
    own = {n: v for n, v in defined.items() if getattr(v, "__module__", "") == "topology"}
    classes = {
        n: v
        for n, v in defined.items()
        if isinstance(v, type) and issubclass(v, topo) and v is not topo
    }
    makers = {**own, **classes, **defined.get("topos", {})}
    topos = [label for label in classes if label in own]
    has_main = "__main__" in Path(path).read_text(errors="replace")
    keywords = {k: _value(v) for k, _, v in (each.partition("=") for each in given if "=" in each)}
    if name or len(topos) == 1:
        if (name or topos[0]) not in makers:
            raise ValueError(f"name it as FILE.py:NAME; {unknown('Topo', name, makers)}")
        try:
            made = makers[name or topos[0]](*(_value(v) for v in given if "=" not in v), **keywords)
        except TypeError:
            if name or not has_main:  # Else its script knows the arguments.
                raise
        else:
            if isinstance(made, topo):
                Recorded.nodes.clear()
                Recorded.links.clear()
                Network(made)
            return
    if has_main and not Recorded.nodes:
        runpy.run_path(path, run_name="__main__")
    if not Recorded.nodes:
        raise ValueError(
            f"it adds no node; name it as FILE.py:NAME; {unknown('Topo', name, makers)}"
        )


def _explained(error: BaseException, path: str) -> str:
    if isinstance(error, SystemExit):
        return "the file exits before it has built a network; give its arguments as FILE.py:,A,B"
    if isinstance(error, SyntaxError):
        return f"{error.filename}:{error.lineno}: is not Python 3: {error.msg}"
    lines = [
        each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == path
    ]
    return f"{path}:{lines[-1]}: {type(error).__name__}: {error}" if lines else str(error)


def _report(end: Callable[..., NoReturn]) -> NoReturn:
    links = [(*v.ends, {name: v.options.get(name) for name in _SETTINGS}) for v in Recorded.links]
    end(answer={"nodes": list(Recorded.nodes), "links": links, "skipped": _Skipped.count})


def main() -> None:
    end, path = child_process.begin(bounds_memory=False), sys.argv[1]
    name, *given = sys.argv[2].split(",")
    sys.argv[:], Recorded.on_start = [path, *given], lambda: _report(end)
    try:
        topo = _replace_mininet()
        text = Path(path).read_text(errors="replace")
        # A file that only defines a Topo builds nothing, and may fetch or compute its graph.
        if "mininet.topo" not in text or re.search(r"\.(net|cli|clean)\b|__main__|\bmn\b", text):
            _block_commands()
        sys.path.insert(0, os.path.dirname(path))
        _run(path, name, given, topo)
    except BaseException as error:
        if not (isinstance(error, SystemExit) and not error.code and Recorded.nodes):
            end(problem=_explained(error, path))
    _report(end)
