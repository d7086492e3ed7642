"""Names the code that decides a run, so that saved runs are not taken for those of other code."""

import ast
import contextlib
import hashlib
import platform
import site
import sysconfig
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from importlib.metadata import entry_points, version
from importlib.util import find_spec
from pathlib import Path

LIBRARIES = ("highspy", "networkx", "numpy", "topohub")
_MACHINE = ("python", "system")
_OURS = ("reknit", "reknit_plugins")


@cache
def versions() -> dict[str, str]:
    """Give each package's version. Those of Reknit and plugins end in a digest of their code."""
    numbers = {name: version(name) for name in (*LIBRARIES, "reknit")}
    files = defaultdict(set, reknit={file for name in _OURS for file in _files_of(name)})
    entries = entry_points(group="reknit")
    plugins = {entry.module.partition(".")[0] for entry in entries}
    for entry in entries:
        if entry.dist and (name := entry.dist.name) != "reknit":
            numbers[name] = entry.dist.version
            installed = (Path(each.locate()) for each in entry.dist.files or ())
            files[name] |= {*filter(_is_code, installed), *_with_imports(entry.module, plugins)}
    found = numbers | {name: f"{numbers[name]}+{_digest(each)}" for name, each in files.items()}
    system = f"{platform.system()} {platform.release()}"
    return dict(sorted(found.items())) | {"python": platform.python_version(), "system": system}


def plugin_packages() -> frozenset[str]:
    return frozenset(versions()) - {"reknit", *LIBRARIES, *_MACHINE}


def changes_since(saved: Mapping[str, str], but: Collection[str] = ()) -> list[str]:
    """Describe each package that is no longer what made a saved run."""
    return [
        f"{name} is {now} here, but was {then}"
        for name, then in saved.items()
        if (now := versions().get(name, "missing")) != then and name not in (*_MACHINE, *but)
    ]


def other_code(saved: Mapping[str, str]) -> list[str]:
    """The same, for Reknit and plugins only. The machines of a cluster may differ in the rest."""
    return changes_since(saved, LIBRARIES)


def edits_since_start() -> list[str]:
    then = versions()
    versions.cache_clear()
    return other_code(then)


def _is_code(file: Path) -> bool:
    return file.suffix in (".py", ".so")


def _files_of(top_level: str) -> list[Path]:
    with contextlib.suppress(ImportError, ValueError):
        if spec := find_spec(top_level):
            folders = map(Path, spec.submodule_search_locations or ())
            files = [file for folder in folders for file in folder.rglob("*") if _is_code(file)]
            return files or [Path(spec.origin or "")] * spec.has_location
    return []


def _with_imports(module: str, plugins: Collection[str]) -> set[Path]:
    """Give the files of a plugin's package, and of the plugins and local code that they import."""
    seen = {*_OURS, top_level := module.partition(".")[0]}
    files = _files_of(top_level)
    for file in files:  # It grows meanwhile.
        for name in set(_imported_by(file)) - seen:
            seen.add(name)
            files += _files_of(name) if name in plugins or not _is_installed(name) else ()
    return set(files)


def _is_installed(top_level: str) -> bool:
    homes = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    with contextlib.suppress(ImportError, ValueError):
        if spec := find_spec(top_level):
            places = spec.submodule_search_locations or [spec.origin or ""]
            return all(place.startswith(homes) for place in places)
    return True


def _imported_by(file: Path) -> Iterator[str]:
    with contextlib.suppress(OSError, SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (each.name.partition(".")[0] for each in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _digest(files: Collection[Path]) -> str:
    """It does not depend on where the files are, so it is the same on every machine."""
    parts = set()
    for file in files:
        with contextlib.suppress(OSError):
            parts.add(hashlib.sha256(file.read_bytes()).digest())
    return hashlib.sha256(b"".join(sorted(parts))).hexdigest()[:8]
