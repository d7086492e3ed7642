"""Reads the topology file that a substrate names, with the plugin that knows its format."""

import os
from functools import partial
from pathlib import Path

from reknit.errors import InvalidInput, unknown
from reknit.garbage import without_collection
from reknit.inputs.problems import Problems
from reknit.inputs.substrates import DEFAULT_CAPACITY_MBPS, READING_FIELDS, amend
from reknit.limits import MOST_VALUES
from reknit.planning.registry import Registry
from reknit.plugin import TopologyFile, TopologyFormat, TopologySource
from reknit.scenarios.labs.lab_file import read_graph
from reknit.scenarios.text_file import checked_text, decode, is_workbook, plain_text, read_bytes
from reknit.v1.scenario_pb2 import Substrate

_REMEDY = "give its encoding, or save it as UTF-8"


def read_topology(
    substrate: Substrate, path: Path, arguments: str, registry: Registry
) -> dict[str, str]:
    """Put the file's nodes and links in place of `source`, and of all that says how to read it.

    Return how it was read: its format, and what its columns were taken for.
    """
    loaded = (
        None if substrate.format else _by_source(f"{os.path.abspath(path)}{arguments}", registry)
    )
    if loaded is None:
        with without_collection():  # It would walk a large file's tree again and again.
            loaded = _by_format(substrate, path, arguments.removeprefix(":"), registry)
    with Problems() as problems:
        amend(problems, loaded, substrate)
    del substrate.nodes[:], substrate.links[:]
    substrate.MergeFrom(loaded)
    for name in ("source", *READING_FIELDS):
        substrate.ClearField(name)
    return {"format": loaded.format, "columns": ", ".join(loaded.columns)}


def _by_source(source: str, registry: Registry) -> Substrate | None:
    for reader in registry.of_kind(TopologySource).values():
        try:
            if reader.reads_files and (loaded := reader.load(source)) is not None:
                return loaded
        except Exception as error:
            raise InvalidInput(f"substrate.source: {reader.name}: {error}") from error
    return None


def _by_format(given: Substrate, path: Path, part: str, registry: Registry) -> Substrate:
    formats = registry.of_kind(TopologyFormat)
    if given.format and given.format not in formats:
        raise InvalidInput(f"substrate.format: {unknown('format', given.format, formats)}")
    if given.decimal_mark not in ("", ".", ","):
        raise InvalidInput("substrate.decimal_mark: must be '.' or ','")
    try:
        b"text".decode(given.encoding or "utf-8", "replace")  # It refuses codecs such as zlib.
    except (LookupError, ValueError):
        problem = f"{given.encoding!r} is no encoding, such as cp1250 is"
        raise InvalidInput(f"substrate.encoding: {problem}") from None
    try:
        file = _file_of(given, path, part, data := read_bytes(path))
        candidates = sorted(formats.values(), key=lambda each: each.last_resort)
        found = formats.get(given.format) or next(
            (f for f in candidates if f.recognises(file)), None
        )
        if not (file.workbook or (file.xml and found and found.reads_xml)):
            checked_text(path, data, given.encoding, _REMEDY)
        if not (file.text.strip() or file.workbook):
            raise ValueError(f"{path}: is empty")
        if found is None:
            raise ValueError(f"{path}: is in none of these formats: {', '.join(formats)}")
        if file.workbook and not found.recognises(file):
            raise ValueError(f"{path}: is a workbook, which the format {found.name} does not read")
        if part and not found.has_parts:
            raise ValueError(f"no topology plugin reads {path}:{part}")
        loaded = found.parse(file)
        loaded.format = found.name
    except (ValueError, InvalidInput) as error:
        raise InvalidInput(f"substrate.source: {error}") from error
    except Exception as error:
        raise InvalidInput(
            f"substrate.source: {path}: a topology plugin failed: {error!r}"
        ) from error
    if loaded.warnings:
        loaded.warnings[:] = [f"{path.name}: {'; '.join(loaded.warnings)}"]
    return loaded


def _file_of(given: Substrate, path: Path, part: str, data: bytes) -> TopologyFile:
    """Describe a file to the formats. Its text is not yet checked for undecodable bytes."""
    workbook = data if is_workbook(data) else b""
    text = "" if workbook else plain_text(decode(data, given.encoding))
    if text.count("\n") > MOST_VALUES:
        raise ValueError(f"{path}: has over {MOST_VALUES:,} lines")
    has_default = given.defaults.HasField("capacity_mbps")
    return TopologyFile(
        str(path),
        text,
        given.defaults.capacity_mbps if has_default else DEFAULT_CAPACITY_MBPS,
        given.capacity_unit,
        given.decimal_mark,
        tuple(given.columns),
        workbook,
        part,
        xml=data if data.startswith(b"<?xml") and not given.encoding else b"",
        read_lab=partial(read_graph, text, str(path)),
    )
