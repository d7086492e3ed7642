"""A lab as it was read, whichever tool it was written for."""

import os
import posixpath
from dataclasses import dataclass, field
from pathlib import Path

from reknit.errors import InvalidInput
from reknit.scenarios.labs.values import Remarks, Value
from reknit.scenarios.text_file import read_configuration

MOST_NODES = 10_000


@dataclass(frozen=True)
class Bind:
    source: Path
    is_read_only: bool
    place: Value


@dataclass(frozen=True)
class Command:
    words: list[str]
    place: Value
    title: str = ""
    """What a warning calls it, if its words would not help."""


@dataclass
class Node:
    name: str
    place: Value
    folder: Path
    is_bridge: bool = False
    is_refused: bool = False
    image: str = ""
    binds: dict[str, Bind] = field(default_factory=dict)
    """By target."""
    interfaces: set[str] = field(default_factory=set)
    execs: list[Command] = field(default_factory=list)
    command: Command | None = None
    has_entrypoint: bool = False
    """Its `command` begins with one, in place of the image's."""
    env: dict[str, str] = field(default_factory=dict)
    sysctls: dict[str, str] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)
    """By the names of a router's fields."""
    resolver: list[str] = field(default_factory=list)
    """The lines of its resolv.conf."""
    startup_config: tuple[str, Value] | None = None
    frr_daemons: list[str] | None = None
    """Those that containerlab's kind `frr` starts. Other kinds have None."""
    files: Path | None = None
    """A Kathará device's folder, which is copied over its root. Its image starts nothing."""

    def bound(self, target: str) -> Path | None:
        """Give the lab's file that the node sees at this path."""
        target = posixpath.normpath(posixpath.join("/", target))
        path = self.files / target.lstrip("/") if self.files else None
        for point in sorted(self.binds, key=len):
            if f"{target}/".startswith(f"{point}/"):
                path = self.binds[point].source / target[len(point) + 1 :]
        return path if path and os.path.isfile(path) else None

    def read(self, path: Path, place: Value) -> str:
        try:
            text = read_configuration(path)
        except InvalidInput as error:
            place.refuse(str(error), self.name)
            return ""
        return place.remarks.spend(text)


@dataclass
class End:
    place: Value
    node: str
    interface: str
    mac: str = ""
    addresses: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Link:
    ends: list[End]
    """A dummy link has one."""
    mtu: int | None
    place: Value

    @property
    def joins_two(self) -> bool:
        return len({end.node for end in self.ends}) == 2


@dataclass(frozen=True)
class Lab:
    name: str
    nodes: dict[str, Node]
    links: list[Link]
    remarks: Remarks
    usual_mtu: int
