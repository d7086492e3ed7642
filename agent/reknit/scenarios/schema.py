"""A JSON Schema of scenario and campaign files, made from the messages and the plugins."""

from pathlib import Path
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from reknit import v1
from reknit.planning.registry import Registry
from reknit.plugin import Embedder, Recoverer, RepairScheduler, Strategy
from reknit.scenarios.message_file import ONE_OR_MANY
from reknit.v1.campaign_pb2 import Campaign
from reknit.v1.scenario_pb2 import Scenario

Schema = dict[str, Any]
KINDS = {"scenario": Scenario.DESCRIPTOR, "campaign": Campaign.DESCRIPTOR}
_NAME: Schema = {"type": ["string", "number", "boolean"]}
"""An editor takes `010` for a number, which to us is text."""

_REQUIRED = {
    "Scenario": ["substrate"],
    "Check": ["name", "where", "command"],
    **{name: ["name"] for name in ("Node", "Router", "Standby")},
    **{name: ["a", "b"] for name in ("Link", "LinkEnds")},
}
_WITHOUT_LAB: Schema = {
    "if": {"not": {"required": ["source"]}},
    "then": {
        "required": ["name", "routers"],
        "properties": {"links": {"items": {"required": ["a", "b", "bandwidth_mbps"]}}},
    },
}
_SIGNED = ("lat", "lon", "seed", "seeds")
_STRATEGIES: dict[str, type[Strategy]] = {
    "embedder": Embedder,
    "scheduler": RepairScheduler,
    "recovery": Recoverer,
}


def json_schema(kind: str, registry: Registry) -> Schema:
    maker = _Maker(registry)
    maker.refer(KINDS[kind])
    root = maker.definitions.pop(KINDS[kind].name)
    draft = "http://json-schema.org/draft-07/schema#"
    return {"$schema": draft, "title": f"Reknit {kind}", **root, "definitions": maker.definitions}


class _Maker:
    def __init__(self, registry: Registry) -> None:
        self._registry, self._comments = registry, comments()
        self.definitions: dict[str, Schema] = {}

    def refer(self, message: Any) -> Schema:
        if (name := message.name) not in self.definitions:
            self.definitions[name] = definition = {"type": "object", "additionalProperties": False}
            definition["properties"] = {field.name: self._field(field) for field in message.fields}
            if name in _REQUIRED:
                definition["required"] = _REQUIRED[name]
            if name == "Network":
                definition.update(_WITHOUT_LAB)
        return {"$ref": f"#/definitions/{name}"}

    def _field(self, field: Any) -> Schema:
        schema, kind = self._value(field), field.message_type
        if kind and kind.GetOptions().map_entry:
            schema = {"type": "object", "additionalProperties": _NAME}
        elif field.is_repeated or field.name == "recovery":
            schema = {"type": "array", "items": schema}
        if field.name in ("command", "scenario", *ONE_OR_MANY):
            schema = {"anyOf": [schema, {"type": "string"}]}
        comment = self._comments.get((field.containing_type.name, field.name))
        return {"description": comment, "allOf": [schema]} if comment else schema

    def _value(self, field: Any) -> Schema:
        kind = field.message_type
        if field.name in _STRATEGIES:
            return self._strategy(_STRATEGIES[field.name])
        if kind is None:
            return _scalar(field)
        if kind.name == "Struct" or kind.GetOptions().map_entry:
            return {"type": "object"}
        if field.name == "sides":
            return {"anyOf": [_NAME, {"type": "array", "items": _NAME}]}
        if kind.name == "Range":
            ends = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
            return {"anyOf": [{"type": "number"}, ends, self.refer(kind)]}
        if kind.name == "Group":
            return {"anyOf": [self._field(kind.fields_by_name["links"]), self.refer(kind)]}
        return self.refer(kind)

    def _strategy(self, kind: type[Strategy]) -> Schema:
        """Names are offered and not demanded, since the agent may have other plugins."""
        if kind.__name__ not in self.definitions:
            known = dict(sorted(self._registry.of_kind(kind).items()))
            name = {"anyOf": [{"enum": list(known)}, {"type": "string"}]}
            spelled_out = {
                "type": "object",
                "additionalProperties": False,
                "properties": {"name": name, "options": {"type": "object"}},
                "allOf": [
                    {
                        "if": {"properties": {"name": {"const": each}}, "required": ["name"]},
                        "then": {"properties": {"options": _options(strategy)}},
                    }
                    for each, strategy in known.items()
                ],
            }
            self.definitions[kind.__name__] = {"anyOf": [name, spelled_out]}
        return {"$ref": f"#/definitions/{kind.__name__}"}


def _scalar(field: Any) -> Schema:
    if field.type == FieldDescriptor.TYPE_STRING:
        return _NAME
    if field.type == FieldDescriptor.TYPE_BOOL:
        return {"type": "boolean"}
    kind = "number" if field.type == FieldDescriptor.TYPE_DOUBLE else "integer"
    return {"type": kind} if field.name in _SIGNED else {"type": kind, "minimum": 0}


def _options(strategy: Strategy) -> Schema:
    """Leave open those with a type of their own, such as a file."""
    properties = {
        name: {key: value for key, value in schema.items() if key != "title"}
        if "$ref" not in str(schema)
        else {"description": schema.get("description", "")}
        for name, schema in strategy.options.model_json_schema()["properties"].items()
    }
    return {"additionalProperties": False, "properties": properties}


def comments() -> dict[tuple[str, str], str]:
    """By message and field. A message's own has the field ""."""
    files = FileDescriptorSet.FromString(Path(v1.__file__).with_name("comments.binpb").read_bytes())
    found = {}
    for file in files.file:
        for place in file.source_code_info.location:
            # A path of 4, m means message m, and one of 4, m, 2, f its field f.
            if len(place.path) in (2, 4) and place.path[::2] in ([4], [4, 2]):
                message = file.message_type[place.path[1]]
                field = message.field[place.path[3]].name if len(place.path) == 4 else ""
                found[message.name, field] = " ".join(place.leading_comments.split())
    return found
