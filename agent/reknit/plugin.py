"""What a plugin module imports to describe its strategies. See `reknit.hookspecs` for the hooks."""

import base64
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from random import Random
from typing import Any, ClassVar

import pluggy
import pydantic

from reknit.mininet_package import find_mininet as find_mininet
from reknit.model import Damage, Embedding, LinkKey, Network, Plan, Snapshot, Substrate
from reknit.v1 import scenario_pb2
from reknit.wording import counted as counted
from reknit.wording import listed as listed

hookimpl = pluggy.HookimplMarker("reknit")


class Options(pydantic.BaseModel):
    """Subclass this to declare a strategy's options as typed pydantic fields with defaults."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def named_nodes(self) -> Iterable[str]:
        """List the nodes that a recoverer's options name, so that an unknown one is refused."""
        return ()


class File(pydantic.BaseModel):
    """An option that a scenario gives as a file's name. The client reads it.

    It travels as its `text`, or in `base64`, or as the `sha256` of one of the scenario's `files`.
    """

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True)

    name: str = "the file"
    data: bytes = pydantic.Field(default=b"", repr=False)
    """Its bytes, as they are on disk."""
    decoded: str | None = pydantic.Field(default=None, alias="text", repr=False)
    no_text: str = ""
    """Why it is no text, if it is none."""

    @property
    def text(self) -> str:
        """Its text, with Unix line ends. Raise ValueError if it has none."""
        if self.no_text:
            raise ValueError(self.no_text)
        return self.data.decode() if self.decoded is None else self.decoded

    @pydantic.model_validator(mode="before")
    @classmethod
    def _with_data(cls, value: object, info: pydantic.ValidationInfo) -> object:
        if isinstance(value, str):
            forms = "{name, text} or {name, base64}"
            raise ValueError(f"the agent reads no files; give {value!r} as {forms}")
        if not isinstance(value, dict) or "data" in value:
            return value
        fields, files = dict(value), info.context or {}
        if "base64" in fields:
            return {"data": base64.b64decode(str(fields.pop("base64")), validate=True), **fields}
        if (key := str(fields.pop("sha256", ""))) in files:
            return {"data": files[key], **fields}
        if "text" not in fields:
            raise ValueError("needs text, base64, or the sha256 of one of the scenario's files")
        return {"data": str(fields["text"]).encode(), **fields}


class Refused(Exception):
    """Raise this from an embedder when a request cannot be met. The message is the reason."""


@dataclass(frozen=True)
class Strategy:
    """What every kind of strategy has."""

    kind: ClassVar[str]
    name: str
    summary: str = field(default="", kw_only=True)
    options: type[Options] = field(default=Options, kw_only=True)
    prepare: Callable[[Snapshot, Any], object] | None = field(default=None, kw_only=True)
    """Fills caches before the first call, so that its time does not count."""
    stateless: bool = field(default=False, kw_only=True)
    """No call changes a later answer, so runs may share its process.

    Any other strategy starts each run as it was when loaded.
    """


@dataclass(frozen=True)
class Embedder(Strategy):
    """Places a new network. `embed` gets the snapshot, the request, options and a random source.

    When failures have used a guarantee up, `protect` gets the snapshot, the embedding, options and
    a random source, and returns new routes for some of its links. Without it, `embed` is asked
    for the same network on its present hosts.
    """

    kind = "embedding"
    embed: Callable[[Snapshot, Network, Any, Random], Embedding]
    protect: Callable[[Snapshot, Embedding, Any, Random], Plan] | None = None
    remaps: bool = field(default=False, kw_only=True)
    """A staged repair may give it the broken part of a network, as a request of its own."""
    optical: bool = field(default=False, kw_only=True)
    """Its networks count in a result's `optical`."""
    check: Callable[[Substrate], str | None] | None = field(default=None, kw_only=True)
    """Says why it cannot work on a substrate. That is then an error in the scenario."""
    ignores_delay: bool = field(default=False, kw_only=True)
    """It cannot plan within `max_delay_ms`, so a link that has one is an error in the scenario."""


@dataclass(frozen=True)
class Recoverer(Strategy):
    """Plans for what is down. `recover` gets the snapshot, options and a random source."""

    kind = "recovery"
    recover: Callable[[Snapshot, Any, Random], Plan]
    optical: bool = field(default=False, kw_only=True)
    """It knows spectrum. Otherwise `Snapshot.broken` leaves optical networks out."""


@dataclass(frozen=True)
class StandbySelector(Recoverer):
    """Recovers routers onto standbys, and chooses where standbys wait.

    `recover` is called only while a router is down. `place` gets the snapshot, an embedding, a
    count, options and a random source, and returns at most that many hosts. It is asked again for
    standbys that are spent or dead, unless its options have a false `replenish`.
    """

    kind = "standby"
    place: Callable[[Snapshot, Embedding, int, Any, Random], list[str]]


@dataclass(frozen=True)
class RepairBudget:
    """What one stage of a repair may hand out, and to what."""

    millicpu: int
    bps: int
    damage: Damage = field(default_factory=Damage)
    restores: Callable[["RepairStage"], int] | None = None
    """Tries a stage, remapping as the controller would, and counts the networks made whole."""


@dataclass(frozen=True)
class RepairStage:
    """What each damaged node and link gets back in one stage, and any remapping decided with it."""

    millicpu: Mapping[str, int]
    bps: Mapping[LinkKey, int]
    plan: Plan | None = None


@dataclass(frozen=True)
class RepairScheduler(Strategy):
    """Shares a budget out. `schedule` gets the snapshot, it, options and a random source."""

    kind = "repair"
    schedule: Callable[[Snapshot, RepairBudget, Any, Random], RepairStage]


@dataclass(frozen=True)
class TopologySource(Strategy):
    """Turns a scenario's `substrate.source` into nodes and links.

    `load` returns None for a source that is not its own. What it leaves unset takes the scenario's
    defaults. `known` lists sources to suggest after a misspelling. With `reads_files` it runs in
    the client and never in the agent, and gets a source that starts with a file's absolute path.
    """

    kind = "topology"
    load: Callable[[str], scenario_pb2.Substrate | None]
    known: Callable[[], Iterable[str]] = tuple
    reads_files: bool = False


@dataclass(frozen=True)
class LabGraph:
    """The nodes and links of a containerlab lab, each after the number of its line."""

    nodes: list[tuple[int, str]]
    links: list[tuple[int, str, str]]
    outside_links: int
    """How many more links lead out of the lab."""


@dataclass(frozen=True)
class TopologyFile:
    """A file's text, decoded and with plain line ends, and what its user said about it."""

    name: str
    text: str
    default_mbps: float = 1000.0
    """What a link without a capacity will get."""
    capacity_unit: str = ""
    decimal_mark: str = ""
    columns: tuple[str, ...] = ()
    workbook: bytes = b""
    """The content of a ZIP archive or an Excel file, whose `text` is empty."""
    part: str = ""
    """The sheet or layer that was asked for, as `FILE:PART`."""
    xml: bytes = b""
    """The bytes of a file whose encoding only its XML declaration states."""
    read_lab: Callable[[], LabGraph] | None = None
    """Parses the text as a containerlab lab, with the reader that a network's `source` has."""

    @property
    def head(self) -> str:
        """Enough of the text to recognise it by."""
        return self.text[:65536]


@dataclass(frozen=True)
class TopologyFormat(Strategy):
    """Reads one format of topology files, in the client.

    `parse` raises ValueError, with the file's name and the line. The warnings that it returns are
    short phrases, which become one line. In `columns` it may say what it took each column for.
    """

    kind = "topology"
    recognises: Callable[[TopologyFile], bool]
    parse: Callable[[TopologyFile], scenario_pb2.Substrate]
    last_resort: bool = field(default=False, kw_only=True)
    """It is asked only after all others."""
    has_parts: bool = field(default=False, kw_only=True)
    """It heeds a file's `part`."""
    reads_xml: bool = field(default=False, kw_only=True)
    """It parses a file's `xml` where there is any, so that need not be UTF-8."""
