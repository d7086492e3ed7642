"""Resolves, in the client, the files that a scenario names. The agent reads none."""

import base64
import hashlib
import os
from collections.abc import Mapping, MutableMapping
from functools import cache
from pathlib import Path

from google.protobuf.message import Message
from google.protobuf.struct_pb2 import Struct

from reknit.errors import InvalidInput, unknown
from reknit.scenarios.text_file import (
    named_path,
    plain_text,
    read_configuration,
    read_packed,
    read_text,
)
from reknit.v1.scenario_pb2 import Network, Scenario, StagedRepair, Strategy, Substrate

_SMALL_FILE_BYTES = 1 << 16
_FILE_ENDINGS = (
    *(".graphml", ".gml", ".xml", ".json", ".csv", ".tsv", ".txt", ".edges", ".edgelist"),
    *(".brite", ".alt", ".graph", ".intra", ".cch", ".py", ".xlsx", ".gz", ".bz2", ".xz"),
    *(".xls", ".ods", ".dot", ".gv", ".adjlist", ".n2p", ".mn", ".imn", ".conf", ".yml", ".yaml"),
)


def resolve_files(message: Message, folder: Path) -> None:
    """Make mounts absolute, and put what the other files hold in place of their names."""
    if isinstance(message, Network):
        _resolve_network(message, folder, "network")
        _read_options(_options_of({"network.embedder": message.embedder}), folder)
    elif isinstance(message, StagedRepair):
        _read_options(_options_of(_of_repair(message)), folder)
    elif isinstance(message, Scenario):
        for position, network in enumerate(message.networks):
            _resolve_network(network, folder, f"networks[{position}]")
        resolve_source(message.substrate, folder)
        if not message.HasField("demands"):
            message.substrate.ClearField("demands")
        single = {f"networks[{at}].embedder": n.embedder for at, n in enumerate(message.networks)}
        options = _options_of(single | _of_repair(message.repair))
        for at, entry in enumerate(message.recovery.values):
            if (fields := entry.struct_value.fields) and "name" in fields and "options" in fields:
                options[f"recovery[{at}]"] = (
                    fields["name"].string_value,
                    fields["options"].struct_value,
                )
        _read_options(options, folder)
        many = {f"requests[{at}].embedder": r.embedder for at, r in enumerate(message.requests)}
        many["demands.embedder"] = message.demands.embedder
        _read_options(_options_of(many), folder, message.files)


def _of_repair(repair: StagedRepair) -> dict[str, Strategy]:
    return {"repair.scheduler": repair.scheduler, "repair.embedder": repair.embedder}


def _options_of(strategies: Mapping[str, Strategy]) -> dict[str, tuple[str, Struct]]:
    return {field: (each.name, each.options) for field, each in strategies.items()}


def _read_options(
    options: Mapping[str, tuple[str, Struct]],
    folder: Path,
    files: MutableMapping[str, str] | None = None,
) -> None:
    """Put each file in place of its name; or in `files`, so that many networks share one copy."""
    texts = [
        (field, strategy, option, value)
        for field, (strategy, given) in options.items()
        for option, value in given.fields.items()
        if value.string_value
    ]
    if not texts:
        return
    # Loading the plugins takes a while, and most options are numbers.
    from reknit.planning.registry import Registry

    registry, read = Registry(), cache(_file_fields)
    for field, strategy, option, value in texts:
        if registry.takes_file(strategy, option):
            try:
                fields = {
                    "name": value.string_value,
                    **read(named_path(folder, value.string_value)),
                }
            except InvalidInput as error:
                raise InvalidInput(f"{field}.options.{option}: {error}") from None
            if files is not None and "base64" in fields:
                fields["sha256"] = hashlib.sha256(base64.b64decode(fields["base64"])).hexdigest()
                files[fields["sha256"]] = fields.pop("base64")
            value.struct_value.update(fields)


def _file_fields(path: Path) -> dict[str, str]:
    fields = {"base64": base64.b64encode(data := read_packed(path)).decode()}
    try:
        text = plain_text(read_text(path))
    except InvalidInput as error:
        return fields | {"no_text": str(error).replace(str(path), path.name)}
    if text.encode() != data:
        return fields | {"text": text}
    return {"text": text} if len(data) <= _SMALL_FILE_BYTES else fields


def _resolve_network(network: Network, folder: Path, field: str) -> None:
    if network.source:
        from reknit.scenarios.labs.network import resolve_lab  # Most scenarios have no lab.

        resolve_lab(network, folder, field)
    _resolve_mounts(network, folder, field)
    for position, router in enumerate(network.routers):
        if router.frr_config and not router.frr_text:
            try:
                router.frr_text = read_configuration(named_path(folder, router.frr_config))
            except InvalidInput as error:
                raise InvalidInput(f"{field}.routers[{position}].frr_config: {error}") from None


def _resolve_mounts(network: Network, folder: Path, field: str) -> None:
    lists = {f"{field}.routers[{at}]": each.mounts for at, each in enumerate(network.routers)}
    lists |= {f"{field}.endpoints[{at}]": e.mounts for at, e in enumerate(network.endpoints)}
    for owner, mounts in {field: network.mounts, **lists}.items():
        for position, mount in enumerate(mounts):
            source, colon, rest = mount.partition(":")
            if source and colon:
                absolute = os.path.abspath(folder / os.path.expanduser(source))
                if not os.path.exists(absolute):
                    raise InvalidInput(f"{owner}.mounts[{position}]: {absolute} does not exist")
                mounts[position] = f"{absolute}:{rest}"


def resolve_source(substrate: Substrate, folder: Path) -> dict[str, str]:
    """Leave a source that is no file to the agent. Of a file, say how it was read."""
    source = substrate.source
    if not source:
        return {}
    names = source, source.partition(":")[0]
    for name in names:
        for spelling in (name, name.replace("\\", "/")):
            path = folder / os.path.expanduser(spelling)
            if os.path.exists(path) and not os.path.isdir(path):
                # Loading the plugins takes a while, and most scenarios name no file.
                from reknit.planning.registry import Registry
                from reknit.scenarios.topology_file import read_topology

                return read_topology(substrate, path, source.removeprefix(name), Registry())
    if name.lower().endswith(_FILE_ENDINGS):
        near = os.listdir(path.parent) if os.path.isdir(path.parent) else []
        hint = unknown("file", path.name, near).partition(";")[2].partition(" (valid")[0]
        raise InvalidInput(f"substrate.source: {path} does not exist{f';{hint}' * bool(near)}")
    return {}
