"""Reads the topology file that a substrate names, with the plugin that knows its format."""

import os
from pathlib import Path

from reknit.errors import InvalidInput, unknown
from reknit.garbage import without_collection
from reknit.inputs.substrates import DEFAULT_CAPACITY_MBPS, READING_FIELDS
from reknit.limits import MOST_VALUES
from reknit.planning.registry import Registry
from reknit.plugin import TopologyFile, TopologyFormat, TopologySource
from reknit.scenarios.text_file import foreign_text, is_workbook, read_bytes
from reknit.v1.scenario_pb2 import Substrate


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
    defaults = given.defaults
    default_mbps = (
        defaults.capacity_mbps if defaults.HasField("capacity_mbps") else DEFAULT_CAPACITY_MBPS
    )
    try:
        workbook = data if is_workbook(data := read_bytes(path)) else b""
        text, guess = ("", "") if workbook else foreign_text(path, data, given.encoding)
        if text.count("\n") > MOST_VALUES:
            raise ValueError(f"{path}: has over {MOST_VALUES:,} lines")
        file = TopologyFile(
            str(path),
            text,
            default_mbps,
            given.capacity_unit,
            given.decimal_mark,
            tuple(given.columns),
            workbook,
            part,
        )
        candidates = sorted(formats.values(), key=lambda each: each.last_resort)
        found = formats.get(given.format) or next(
            (f for f in candidates if f.recognises(file)), None
        )
        if not (text.strip() or workbook):
            raise ValueError(f"{path}: is empty")
        if found is None:
            raise ValueError(f"{path}: is in none of these formats: {', '.join(formats)}")
        if workbook and not found.recognises(file):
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
    if remarks := [guess] * bool(guess) + list(loaded.warnings):
        loaded.warnings[:] = [f"{path.name}: {'; '.join(remarks)}"]
    return loaded
