"""Writes the manual's fields, commands and metrics from their sources. Run `make reference`."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import click
from google.protobuf.descriptor import Descriptor, FieldDescriptor

from reknit.api.web import catalogue
from reknit.cli import app
from reknit.scenarios.schema import KINDS, comments

FOLDER = Path(__file__).parent.parent / "docs" / "reference"
MARK = "<!-- generated -->"

_TOPICS = {
    "Substrate": "topologies.md",
    "SubstrateGenerator": "generators.md#substrategenerate",
    "Link": "delay.md",
    "Network": "scenarios.md#networks",
    "Router": "routing.md",
    "Standby": "../strategies/standbys.md",
    "Ospf": "routing.md#is-is-and-bgp",
    "Endpoint": "endpoints.md",
    "Flow": "flows.md",
    "Check": "checks.md",
    "Partition": "faults.md#faults-inside-a-network",
    "Fault": "faults.md",
    "Expectation": "scenarios.md#expect",
    "StagedRepair": "../strategies/repair.md",
    "RequestGenerator": "generators.md#requests",
    "FailureProcess": "generators.md#failures",
    "Detection": "faults.md#heartbeats",
    "Controller": "delay.md#the-controllers-place",
    "CampaignPlot": "campaigns.md#plots",
}
_NAMED = {"Scenario": "Scenario", "Campaign": "Campaign", "Strategy": "Strategy", "Range": "Amount"}
"""The others are called by the path at which a file first has them."""
_SCALARS = {
    FieldDescriptor.TYPE_STRING: "text",
    FieldDescriptor.TYPE_BOOL: "true or false",
    FieldDescriptor.TYPE_DOUBLE: "number",
    FieldDescriptor.TYPE_INT32: "whole number",
}
_METRICS = (
    ("Events", "They add up over the agent's life, so no recovery is missed.", catalogue.EVENTS),
    ("The latest incident", "It is the latest that affected a link.", catalogue.LAST_INCIDENT),
    ("Networks", "They go with their network.", catalogue.NETWORKS),
    ("Flows", "Rates are of payload. `sim` has no figures for flows.", catalogue.FLOWS),
    ("Checks", "They stay until the next testbed is built.", catalogue.CHECKS),
    ("The testbed", "They go with the testbed.", catalogue.TESTBED),
)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', ' or ') for c in row)} |" for row in lines)


def _is_open(kind: Descriptor) -> bool:
    return kind.file.package != "reknit.v1" or kind.GetOptions().map_entry


def _offered(message: Descriptor) -> list[FieldDescriptor]:
    return [field for field in message.fields if not field.GetOptions().deprecated]


def _title_all(message: Descriptor, path: str, titles: dict[Descriptor, str]) -> None:
    titles[message] = _NAMED.get(message.name, f"`{path}`")
    for field in _offered(message):
        if (kind := field.message_type) and kind not in titles and not _is_open(kind):
            _title_all(kind, f"{path}.{field.name}".lstrip("."), titles)


def _type(field: FieldDescriptor, titles: dict[Descriptor, str]) -> str:
    if not (kind := field.message_type):
        one = _SCALARS[field.type]
    elif _is_open(kind):
        return "list" if kind.name == "ListValue" else "mapping"
    else:
        anchor = re.sub(r"\W", "", titles[kind].lower())
        one = f"[{_NAMED.get(kind.name, 'fields').lower()}](#{anchor})"
    return f"list: {one}" if field.is_repeated else one


def fields() -> Iterator[str]:
    titles, said = dict[Descriptor, str](), comments()
    for root in KINDS.values():
        _title_all(root, "", titles)
    for message, title in sorted(titles.items(), key=lambda e: e[0].name in ("Strategy", "Range")):
        yield f"{'##' if message.name in _NAMED else '###'} {title}"
        topic = _TOPICS.get(message.name)
        yield said[message.name, ""] + (f" [More]({topic})." if topic else "")
        rows = (
            (f"`{each.name}`", _type(each, titles), said.get((message.name, each.name), ""))
            for each in _offered(message)
        )
        yield table(("Field", "Is", "Meaning"), rows)


def _command(path: str, command: click.Command) -> Iterator[str]:
    context = click.Context(command)
    options = [each for each in command.params if isinstance(each, click.Option)]
    arguments = [each.make_metavar(context) for each in command.params if each not in options]
    yield f"{'#' * len(path.split())} `{path}`"
    yield command.help or ""
    if arguments:
        yield f"    {path} {' '.join(arguments)}"
    if options:
        records = (each.get_help_record(context) for each in options)
        rows = ((f"`{r[0]}`", each.help or "") for each, r in zip(options, records, strict=True))
        yield table(("Option", "Does"), rows)
    if isinstance(command, click.Group):
        yield from commands(command, path)


def commands(group: click.Group = app, path: str = "reknit") -> Iterator[str]:
    context = click.Context(group)
    for name in group.list_commands(context):
        yield from _command(f"{path} {name}", group.get_command(context, name))


def metrics() -> Iterator[str]:
    for title, remark, entries in _METRICS:
        rows, usual = [], "histogram" if entries is catalogue.EVENTS else "gauge"
        for entry, meaning in entries.items():
            name, labels = catalogue.name_and_labels(entry)
            kind = "counter" if name.endswith("_total") else usual
            rows.append((f"`reknit_{name}`", kind, ", ".join(f"`{n}`" for n in labels), meaning))
        yield from (f"## {title}", remark, table(("Metric", "Type", "Labels", "Meaning"), rows))


def pages() -> Iterator[tuple[Path, str]]:
    """Keep what stands above the mark."""
    for part in (fields, commands, metrics):
        path = FOLDER / f"{part.__name__}.md"
        introduction = path.read_text().partition(MARK)[0]
        yield path, introduction + "\n\n".join([MARK, *part()]) + "\n"


if __name__ == "__main__":
    for page, text in pages():
        page.write_text(text)
