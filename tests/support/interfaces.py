"""Lists the names that programs depend on. `make release` stores those that the docs show."""

import inspect
import re
from importlib import import_module

import click

from reknit import hookspecs, local_agent
from reknit.cli import app
from reknit.planning.registry import Registry
from support.pages import ROOT
from support.scenarios import NODE_B, pair, ring
from support.shown_names import ShownNames
from support.system import scrape

MODULES = ("", ".errors", ".graph", ".model", ".plugin", ".solver", ".testing")
RELEASED_NAMES = ROOT / "tests" / "released" / "names.txt"


def commands(command=app, path="reknit"):
    yield path, command
    for name in command.list_commands(None) if isinstance(command, click.Group) else ():
        yield from commands(command.get_command(None, name), f"{path} {name}")


def flags_of(command):
    return [flag for each in command.params for flag in each.opts if flag.startswith("-")]


def _parameters(name, function):
    """A caller may give a parameter by its name or by its position."""
    yield name
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        where = "" if each.kind == each.KEYWORD_ONLY else f" at {position}"
        yield f"{name}({each.name}{where})"
        if each.default is not each.empty:
            yield f"{name}({each.name}) is optional"


def _python(name, thing):
    if inspect.isfunction(thing):
        yield from _parameters(name, thing)
    else:
        yield name
    yield from (f"{name}.{field}" for field in getattr(thing, "__dataclass_fields__", ()))
    for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
        if inspect.isfunction(value) and value.__module__.startswith("reknit"):
            if member == "__init__" or not member.startswith("_"):
                yield from _parameters(f"{name}.{member}", value)
        elif member in vars(thing) and not member.startswith(("_", "model_")):
            yield f"{name}.{member}"


def _exports(module):
    own = (n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__)
    return getattr(module, "__all__", None) or [name for name in own if not name.startswith("_")]


def _metrics():
    with local_agent("sim", metrics="127.0.0.1:0") as agent:
        agent.create_testbed(ring(pair(standbys="D")))
        agent.fail(NODE_B)
        text = scrape(agent.metrics_url)
    yield from re.findall(r"# TYPE (reknit_\S+(?<!_created) \w+)", text)
    for name, labels in re.findall(r"^(reknit_\w+)(?<!_created)\{(.*)\}", text, re.M):
        yield from (f"{name} by {label}" for label in re.findall(r'(\w+)="', labels))


def names():
    found = {f"metric {each}" for each in _metrics()}
    for path, command in commands():
        found.update(f"command {path} {flag}".strip() for flag in ("", *flags_of(command)))
    for name, strategy in Registry().strategies.items():
        found.update(f"strategy {name} {o}".strip() for o in ("", *strategy.options.model_fields))
    for name in (name for name in vars(hookspecs) if name.startswith("reknit_")):
        found.update(_parameters(f"hook {name}", getattr(hookspecs, name)))
    for module in (import_module(f"reknit{each}") for each in MODULES):
        for name in _exports(module):
            found.update(_python(f"python {module.__name__}.{name}", getattr(module, name)))
    return found


def documented(lines, root=ROOT):
    """Leave out the Python names that no user is shown. The reference lists all other kinds."""
    shown = ShownNames(root)
    modules = "|".join(map(re.escape, reversed(MODULES)))
    python = {line: re.match(rf"python reknit(?:{modules})\.([\w.]+)", line) for line in lines}
    return {line for line, name in python.items() if not name or name[1] in shown}


def released():
    return set(RELEASED_NAMES.read_text().splitlines())


if __name__ == "__main__":
    RELEASED_NAMES.write_text("\n".join(sorted(released() | documented(names()))) + "\n")
