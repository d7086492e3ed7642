"""Finds the installed plugins, and checks their options."""

import base64
import copy
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, TypeVar, get_args

import pluggy
import pydantic

from reknit import hookspecs
from reknit.errors import InvalidInput, unknown
from reknit.model import State
from reknit.plugin import (
    Embedder,
    File,
    Options,
    Recoverer,
    RepairScheduler,
    StandbySelector,
    Strategy,
    TopologyFormat,
    TopologySource,
)
from reknit.v1 import agent_pb2

Kind = TypeVar("Kind", bound=Strategy)

_OFFERS: dict[str, type[Strategy]] = {
    "reknit_embedders": Embedder,
    "reknit_standby_selectors": StandbySelector,
    "reknit_recoverers": Recoverer,
    "reknit_repair_schedulers": RepairScheduler,
    "reknit_topology_sources": TopologySource,
    "reknit_topology_formats": TopologyFormat,
}
_BOUNDS = {
    "minimum": "from",
    "exclusiveMinimum": "above",
    "maximum": "up to",
    "exclusiveMaximum": "below",
}


@dataclass(frozen=True)
class Choice:
    """A strategy by name, with options that have been checked."""

    name: str
    options: Options
    routers_only: bool = False
    """It is a standby selector, which has nothing to do unless a router is down."""
    stateless: bool = False

    def has_work(self, state: State) -> bool:
        return any(each.former_hosts or not self.routers_only for each in state.broken())

    def deadline_s(self, grace_s: float) -> float:
        return grace_s + (getattr(self.options, "time_limit_s", None) or 0)


class Registry:
    """A plugin that fails to load is left out with a warning, and the others still work."""

    def __init__(self) -> None:
        self.manager = pluggy.PluginManager("reknit")
        self.manager.add_hookspecs(hookspecs)
        self.strategies: dict[str, Strategy] = {}
        self.packages: dict[str, str] = {}
        """The distribution that offers each strategy."""
        self.warnings: list[str] = []
        self._files: dict[str, bytes] = {}
        for entry in sorted(entry_points(group="reknit"), key=lambda e: (not _is_ours(e.value), e)):
            try:
                self._load(entry.load(), entry.value, entry.dist.name if entry.dist else "")
            except Exception as error:
                if self.manager.has_plugin(entry.value):
                    self.manager.unregister(name=entry.value)
                self.warnings.append(f"plugin {entry.name} was not loaded: {error!r}")

    def with_files(self, files: Mapping[str, str]) -> "Registry":
        """Give one for whose options a scenario's `files` are at hand."""
        if not files:
            return self
        other = copy.copy(self)
        try:
            other._files = {
                key: base64.b64decode(text, validate=True) for key, text in files.items()
            }
        except ValueError as error:
            raise InvalidInput(f"files: is not Base64: {error}") from None
        return other

    def of_kind(self, kind: type[Kind]) -> dict[str, Kind]:
        return {name: each for name, each in self.strategies.items() if isinstance(each, kind)}

    def choose(self, kind: type[Kind], name: str, options: Mapping[str, Any], field: str) -> Choice:
        """Look a strategy up and check its options. `field` is where the user named it."""
        candidates = self.of_kind(kind)
        if name not in candidates:
            problem = unknown(f"{kind.kind} strategy", name, candidates)
            raise InvalidInput(
                "\n".join(f"{field}.name: {each}" for each in (*self.warnings, problem))
            )
        model = candidates[name].options
        try:
            is_selector = isinstance(candidates[name], StandbySelector)
            return Choice(
                name,
                model.model_validate(options, context=self._files),
                is_selector,
                candidates[name].stateless,
            )
        except pydantic.ValidationError as error:
            raise InvalidInput("\n".join(_explain(error, model, f"{field}.options"))) from None

    def takes_file(self, strategy: str, option: str) -> bool:
        fields = (
            self.strategies[strategy].options.model_fields if strategy in self.strategies else {}
        )
        kind = fields[option].annotation if option in fields else None
        return kind is File or File in get_args(kind)

    def describe(self) -> list[agent_pb2.StrategyInfo]:
        kinds = [kind.kind for kind in _OFFERS.values()]
        return [
            agent_pb2.StrategyInfo(
                name=each.name, kind=each.kind, summary=each.summary, options=_options(each.options)
            )
            for each in sorted(
                self.strategies.values(), key=lambda s: (kinds.index(s.kind), s.name)
            )
        ]

    def _load(self, plugin: object, name: str, package: str) -> None:
        self.manager.register(plugin, name)
        self.manager.check_pending()
        if not self.manager.get_hookcallers(plugin):
            raise TypeError("it implements no hook; is a @hookimpl missing?")
        others = self.manager.get_plugins() - {plugin}
        offered = {}
        for hook, kind in _OFFERS.items():
            for offer in self.manager.subset_hook_caller(hook, others)():
                for strategy in offer:
                    if not isinstance(strategy, kind):
                        raise TypeError(f"{hook} must give {kind.__name__} objects")
                    if strategy.name in self.strategies or strategy.name in offered:
                        raise ValueError(f"the name {strategy.name!r} is taken")
                    offered[strategy.name] = strategy
        self.strategies.update(offered)
        self.packages.update(dict.fromkeys(offered, package))


def _is_ours(module: str) -> bool:
    """Built-ins load first, so that no other plugin can take one's name."""
    return module.startswith("reknit_plugins.")


def _explain(error: pydantic.ValidationError, model: type[Options], field: str) -> Iterable[str]:
    accepts = {option.name: option.accepts for option in _options(model)}
    for problem in error.errors():
        name = ".".join(map(str, problem["loc"]))
        if problem["type"] == "extra_forbidden":
            yield f"{field}.{name}: {unknown('option', name, accepts)}"
        elif problem["type"] == "literal_error" and "enum" in _schema(model).get(name, {}):
            valid = map(str, _schema(model)[name]["enum"])
            yield f"{field}.{name}: {unknown('value', str(problem['input']), valid)}"
        elif problem["type"] == "value_error":
            yield f"{field}{name and '.'}{name}: {problem['msg'].removeprefix('Value error, ')}"
        elif name in accepts:
            yield f"{field}.{name}: {problem['msg'].lower()} (valid: {accepts[name]})"
        else:
            yield f"{field}{name and '.'}{name}: {problem['msg']}"


def _schema(model: type[Options]) -> dict[str, Any]:
    return dict(model.model_json_schema()["properties"])


def _options(model: type[Options]) -> list[agent_pb2.OptionInfo]:
    return [
        agent_pb2.OptionInfo(
            name=name,
            accepts=_in_words(schema),
            default=json.dumps(schema["default"]) if "default" in schema else "",
            description=schema.get("description", ""),
        )
        for name, schema in _schema(model).items()
    ]


def _in_words(schema: Mapping[str, Any]) -> str:
    if "anyOf" in schema:
        return " or ".join(map(_in_words, schema["anyOf"]))
    if schema.get("$ref", "").endswith("/File"):
        return "file"
    if "enum" in schema:
        return " | ".join(map(str, schema["enum"]))
    bounds = [f"{words} {schema[key]:g}" for key, words in _BOUNDS.items() if key in schema]
    return " ".join([schema.get("type", "any"), *bounds])
