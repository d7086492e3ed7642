"""Resolves, in the client, the files that a scenario names. The agent reads none."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from google.protobuf.message import Message

from reknit.errors import InvalidInput, unknown
from reknit.scenarios.text_file import named_path, plain_text, read_configuration, read_text
from reknit.v1.scenario_pb2 import Network, Scenario, Strategy, Substrate

_FILE_ENDINGS = (
    *(".graphml", ".gml", ".xml", ".json", ".csv", ".tsv", ".txt", ".edges", ".edgelist"),
    *(".brite", ".alt", ".graph", ".intra", ".cch", ".py", ".xlsx", ".gz", ".bz2", ".xz"),
    *(".xls", ".ods", ".dot", ".gv", ".adjlist", ".n2p", ".mn", ".imn", ".conf", ".yml", ".yaml"),
)


def resolve_files(message: Message, folder: Path) -> None:
    """Make mounts absolute, and put what the other files hold in place of their names."""
    if isinstance(message, Network):
        _resolve_network(message, folder, "network")
        _read_options({"network.embedder": message.embedder}, folder)
    elif isinstance(message, Scenario):
        for position, network in enumerate(message.networks):
            _resolve_network(network, folder, f"networks[{position}]")
        resolve_source(message.substrate, folder)
        if not message.HasField("demands"):
            message.substrate.ClearField("demands")
        embedders = {
            f"networks[{at}].embedder": n.embedder for at, n in enumerate(message.networks)
        }
        embedders |= {
            f"requests[{at}].embedder": r.embedder for at, r in enumerate(message.requests)
        }
        _read_options(embedders, folder)


def _read_options(embedders: Mapping[str, Strategy], folder: Path) -> None:
    """Put each file's text in place of its name."""
    texts = [
        (field, embedder, option, value)
        for field, embedder in embedders.items()
        for option, value in embedder.options.fields.items()
        if value.string_value
    ]
    if not texts:
        return
    # Loading the plugins takes a while, and most options are numbers.
    from reknit.planning.registry import Registry

    registry, read = Registry(), cache(read_text)
    for field, embedder, option, value in texts:
        if registry.takes_file(embedder.name, option):
            name = value.string_value
            try:
                value.struct_value.update({"name": name, "text": plain_text(read(folder / name))})
            except InvalidInput as error:
                raise InvalidInput(f"{field}.options.{option}: {error}") from None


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
