"""`reknit topology`: what a file or a built-in map holds."""

import re
from pathlib import Path
from typing import Any

import click

from reknit.cli import options
from reknit.cli.output import note, to_json, warn
from reknit.errors import InvalidInput
from reknit.inputs import Problems
from reknit.inputs.substrates import load_source, part_sizes, read_substrate
from reknit.model import Substrate, to_cpu, to_mbps
from reknit.planning.registry import Registry
from reknit.plugin import TopologySource
from reknit.records.describe import substrate_message
from reknit.scenarios.local_files import resolve_source
from reknit.v1 import scenario_pb2
from reknit.wording import counted, listed

_FIELD_IN_TEXT = re.compile(
    r"(?<=give )(capacity_unit|decimal_mark|columns|format)|^substrate\.(\w+)(?=: )", re.MULTILINE
)


@click.command()
@click.argument("sources", nargs=-1, metavar="SOURCE...")
@options.as_json
@click.option("--list", "list_maps", is_flag=True, help="List the built-in maps.")
@click.option("--draw", type=options.PATH, metavar="FILE.svg", help="Draw it.")
@click.option("--export", type=options.PATH, metavar="FILE", help="Save as GraphML.")
@click.option(
    "--format", default="", metavar="NAME", help="The file's format. Default: by its content."
)
@click.option("--encoding", default="", metavar="NAME", help="The file's encoding, such as cp1250.")
@click.option(
    "--capacity-unit", default="", metavar="UNIT", help="The unit of capacities that have none."
)
@click.option(
    "--decimal-mark",
    default="",
    metavar=".|,",
    help="The decimal mark, where the numbers leave it open.",
)
@click.option(
    "--columns",
    default="",
    metavar="a,b,...",
    help="Names for a table's columns, in place of its header.",
)
def topology(
    sources: tuple[str, ...],
    as_json: bool,
    list_maps: bool,
    draw: Path | None,
    export: Path | None,
    columns: str,
    **how_to_read: Any,
) -> None:
    """Read topologies, and say what they hold. Without any, list the built-in maps."""
    if (draw or export) and (list_maps or len(sources) != 1):
        raise InvalidInput("--draw and --export take exactly one SOURCE")
    if list_maps or not sources:
        print("\n".join(_known_maps(sources or ("",))))
        return
    names = [name.strip() for name in columns.split(",")] if columns else []
    read, problems = [], []
    for source in sources:
        given = scenario_pb2.Substrate(source=source, columns=names, **how_to_read)
        try:
            read.append((*read_source(given), given.demands))
        except InvalidInput as error:
            problems.append(str(error))
    if problems:
        raise InvalidInput("\n".join(problems))
    if draw or export:
        from reknit.experiments.topology_export import save_topology

        for kept in save_topology(read[0][0], sources[0], draw, export):
            note(f"the earlier file is now {kept}")
    for source, (substrate, warnings, reading, demands) in zip(sources, read, strict=True):
        warn(warnings)
        if as_json:
            (message := substrate_message(substrate)).warnings.extend(warnings)
            message.demands.extend(demands)
            print(to_json(message, indent=None))
        else:
            print(f"{source}: {_summary(substrate, reading)}")


def read_source(given: scenario_pb2.Substrate) -> tuple[Substrate, list[str], dict[str, str]]:
    """Read as a scenario would, but name options and not its fields."""
    try:
        reading = resolve_source(given, Path())
        with Problems() as problems:
            substrate, warnings = read_substrate(problems, given, registry := Registry())
            if given.source and not problems.lines:
                given.demands.extend(load_source(problems, given.source, registry).demands)
    except InvalidInput as error:
        raise InvalidInput(_with_options(str(error).replace("substrate.source: ", ""))) from None
    if given.demands:
        reading["demands"] = f"{len(given.demands):,}, of which `demands: {{}}` makes networks"
    return substrate, [*map(_with_options, warnings)], reading


def _with_options(text: str) -> str:
    return _FIELD_IN_TEXT.sub(lambda m: f"--{(m[1] or m[2]).replace('_', '-')}", text)


def size_text(substrate: Substrate) -> str:
    nodes, links = len(substrate.real_nodes), len(substrate.real_links)
    return f"{counted(nodes, 'node')} and {counted(links, 'link')}"


def _known_maps(parts: tuple[str, ...]) -> list[str]:
    names = (name for each in Registry().of_kind(TopologySource).values() for name in each.known())
    return sorted(name for name in names if any(part.lower() in name.lower() for part in parts))


def _summary(substrate: Substrate, reading: dict[str, str]) -> str:
    nodes, links = substrate.real_nodes.values(), substrate.real_links.values()
    amounts: dict[str, tuple[list[float], str]] = {
        "links at a node": ([len(substrate.hops[node.name]) for node in nodes], ""),
        "capacity": ([to_mbps(link.capacity_bps) for link in links], " Mbit/s"),
        "length": ([link.length_km for link in links if link.length_km is not None], " km"),
        "delay": ([link.delay_ms for link in links if link.delay_ms is not None], " ms"),
        "CPU": ([to_cpu(node.millicpu) for node in nodes], ""),
    }
    lines = [f"{size_text(substrate)}, in {counted(len(part_sizes(substrate)), 'part')}"]
    lines += [f"  {name}: {text}" for name, text in reading.items() if text]
    lines.append(f"  nodes: {listed(list(substrate.real_nodes))}")
    lines.append(f"  with coordinates: {sum(node.lat is not None for node in nodes)}")
    for name, (values, unit) in amounts.items():
        if values:
            span = " to ".join(dict.fromkeys(f"{end:g}" for end in (min(values), max(values))))
            lines.append(f"  {name}: {span}{unit}")
    return "\n".join(lines)
