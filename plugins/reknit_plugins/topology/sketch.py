"""Collects what a parser finds, and makes a substrate of it, saying what had to be changed."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from reknit.errors import unknown
from reknit.limits import LARGEST_AMOUNT, LONGEST_NAME, MOST_LINKS, MOST_NODES
from reknit.plugin import TopologyFile, counted, listed
from reknit.v1.scenario_pb2 import Substrate
from reknit_plugins.numbers import read_number
from reknit_plugins.topology.amounts import LINK_FIELDS, NODE_FIELDS, Amounts
from reknit_plugins.topology.quantities import OUR_UNITS, factor, squeezed

Place = int | str
"""A line, or the like of `links[3]` where lines are not known."""

Attributes = Mapping[str, str]
_NONE: Attributes = {}
_CHANGES = {
    "parallel": ("parallel link", "kept apart"),
    "reversed": ("link", "listed both ways, counted once"),
    "uneven": ("link", "with two capacities, given the smaller"),
    "two lengths": ("link", "with a length for each way, given the first"),
    "loop": ("self-loop", "dropped"),
    "demand": ("demand", "without two nodes or an amount, dropped"),
    "weight": ("link weight", "ignored"),
    "zero": ("link", "of capacity 0"),
    "renamed": ("node", "with a shared or overlong name, renamed NAME#ID"),
    "tidied": ("name", "put on one line"),
    "drawn": ("position", "on a drawing, ignored"),
    "placeholder": ("position", "of 0/0, dropped"),
    "off the globe": ("position", "not on the globe, dropped"),
}


def tidy(name: str) -> str:
    """Give a name one line, single spaces, and the Unicode form that keyboards type."""
    if not (name.isascii() and name.isprintable()):
        name = unicodedata.normalize("NFC", name).replace("\ufeff", "").replace("\u200b", "")
        name = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in name)
    return " ".join(name.split())


Listed = Mapping[str, Any]
"""The fields of a message: amounts, and perhaps `attributes`."""
_Named = tuple[str, Listed]


class Sketch:
    """A substrate under construction, to which a parser adds nodes and links."""

    def __init__(self, file: TopologyFile) -> None:
        self._file, self.amounts = file, Amounts(file)
        self.labels: dict[str, str] = {}
        self._nodes: dict[str, dict[str, Any]] = {}
        self._links: list[tuple[Place, str, str, _Named]] = []
        self._demands: list[tuple[str, str, float]] = []
        self._changes: Counter[str] = Counter()
        self.notes: list[str] = []
        self.columns: list[str] = []
        """What each column of a table was taken for."""
        self.within = ""
        """The part of the file that is being read, such as a sheet."""
        self.is_multigraph = False
        """The file says that it is undirected and has parallel links, so none is a way back."""

    def error(self, place: Place, problem: str) -> ValueError:
        where = f":{place}" if isinstance(place, int) else f": {place}" * bool(place)
        if self.within:
            where = f": {self.within}" + f", row {place}" * bool(place)
        return ValueError(f"{self._file.name}{where}: {problem}")

    def expect(self, what: str, announced: int, found: int) -> None:
        if announced != found:
            raise self.error("", f"announces {counted(announced, what)} and lists {found}")

    def take_units(self, graph: Attributes) -> None:
        """Heed a graph's `capacity_unit` and its like."""
        named = {squeezed(name): text.strip() for name, text in graph.items()}
        words = {"capacity_mbps": "capacity", "delay_ms": "delay", "length_km": "distance"}
        for field, word in words.items():
            self.amounts.units.setdefault(field, named.get(f"{word}unit", ""))

    def node(
        self,
        place: Place,
        key: str,
        label: str = "",
        attributes: Attributes = _NONE,
        others: Attributes = _NONE,
    ) -> None:
        if not (key := tidy(key)):
            raise self.error(place, "a node has no id")
        if key in self._nodes:
            raise self.error(place, f"node {key[:40]!r} is declared twice")
        if len(self._nodes) >= MOST_NODES:
            raise self.error(place, f"has over {MOST_NODES:,} nodes, the most that Reknit takes")
        self.labels[key] = tidy(label) or key
        self._nodes[key] = self.amounts_at(place, attributes, NODE_FIELDS)
        self._nodes[key] |= self.amounts.others({**others, **attributes}, NODE_FIELDS)
        is_drawn = "lat" not in self._nodes[key] and ("x" in attributes or "pos" in attributes)
        self._changes["drawn"] += is_drawn
        self._changes["tidied"] += " " in self.labels[key] and any(c in label for c in "\n\t")

    def link(
        self,
        place: Place,
        a: str,
        b: str,
        attributes: Attributes = _NONE,
        others: Attributes = _NONE,
    ) -> None:
        """`others` are known to be no amounts."""
        if len(self._links) >= MOST_LINKS:
            raise self.error(place, f"has over {MOST_LINKS:,} links, the most that Reknit takes")
        if not ((a := tidy(a)) and (b := tidy(b))):
            raise self.error(place, "a link needs two ends")
        self._changes["weight"] += any(name.casefold() == "weight" for name in attributes)
        amounts, attributes = (
            self.amounts_at(place, _with_rate(attributes)),
            {**others, **attributes},
        )
        fields = amounts | self.amounts.others(attributes, LINK_FIELDS)
        self._links.append((place, a, b, (tidy(attributes.get("name", "")), fields)))

    def demand(self, a: str, b: str, amount: str) -> None:
        """Add an entry of a traffic matrix, in the unit of the capacities."""
        try:
            unit = self.amounts.units.get("capacity_mbps") or "Mbit/s"
            mbps = read_number(amount, self.amounts.mark) * factor("capacity_mbps", unit)
        except ValueError:
            mbps = -1
        self._demands.append((tidy(a), tidy(b), mbps))

    def bare_link(
        self,
        place: Place,
        a: str,
        b: str,
        attributes: Attributes = _NONE,
        others: Attributes = _NONE,
    ) -> None:
        """Add a link together with its ends, for formats that declare no nodes."""
        self.link(place, a, b, attributes, others)
        for end in self._links[-1][1:3]:
            self.bare_node(place, end)

    def bare_node(self, place: Place, key: str) -> None:
        if tidy(key) not in self._nodes:
            self.node(place, key)

    def dropped(self, count: int, noun: str, why: str = "") -> None:
        self.notes += [f"{counted(count, noun)} {why}".strip() + " dropped"] * bool(count)

    def bypass(self, keys: Iterable[str], noun: str) -> None:
        """Of these nodes, take out each that has two links, and join those."""
        links, at_node, count = dict(enumerate(self._links)), defaultdict(list), 0
        for number, (_, a, b, _) in links.items():
            at_node[a].append(number)
            at_node[b].append(number)
        for key in (key for key in keys if len(set(at_node[key])) == len(at_node[key]) == 2):
            kept, gone = at_node.pop(key)
            (place, *near, first), (_, *far, second) = links[kept], links.pop(gone)
            a, b = (ends[ends[0] == key] for ends in (near, far))
            links[kept] = place, a, b, ("", in_series(first[1], second[1]))
            at_node[b][at_node[b].index(gone)] = kept
            del self._nodes[key], self.labels[key]
            count += 1
        self._links = list(links.values())
        self.notes += [f"{counted(count, noun)} made part of a link"] * bool(count)

    def doubt_positions(self) -> None:
        """Where a format leaves it open, whole numbers or a point off the globe mean a drawing."""
        points = [(n["lat"], n["lon"]) for n in self._nodes.values() if "lat" in n and "lon" in n]
        are_whole = all(lat.is_integer() and lon.is_integer() for lat, lon in points)
        in_square = all(abs(lat) <= 1 and abs(lon) <= 1 for lat, lon in points)
        if are_whole or in_square or any(abs(lat) > 90 or abs(lon) > 180 for lat, lon in points):
            self.drop_positions()

    def drop_positions(self) -> None:
        for fields in self._nodes.values():
            found = [fields.pop(name, None) for name in ("lat", "lon")]
            self._changes["drawn"] += found != [None, None]

    def substrate(self) -> Substrate:
        if not self._nodes:
            raise self.error("", "holds no nodes")
        substrate, names = Substrate(columns=self.columns), self._names()
        self._check_positions()
        for key, fields in self._nodes.items():
            substrate.nodes.add(name=names[key], **fields)
        for (a, b), (there, back) in self._pairs().items():
            fibres = list(_fibres(there, back, self._file.default_mbps, self._changes))
            called = Counter(name for name, _ in fibres)
            for name, fields in fibres:
                slots = int(fields.pop("slots")) if "slots" in fields else None
                self._changes["zero"] += fields.get("capacity_mbps") == 0
                is_named = len(fibres) > 1 and called[name] == 1 and len(name) <= LONGEST_NAME
                substrate.links.add(
                    a=names[a], b=names[b], name=name * is_named, slots=slots, **fields
                )
        for a, b, mbps in self._demands:
            if a != b and a in names and b in names and 0 <= mbps <= LARGEST_AMOUNT:
                substrate.demands.add(a=names[a], b=names[b], mbps=mbps)
            elif mbps:
                self._changes["demand"] += 1
        substrate.warnings.extend(self._remarks(list(names.values())))
        return substrate

    def amounts_at(
        self, place: Place, attributes: Attributes, fields: tuple[str, ...] = LINK_FIELDS
    ) -> dict[str, float]:
        try:
            return self.amounts.read(attributes, fields)
        except ValueError as error:
            raise self.error(place, str(error)) from None

    def _pairs(self) -> dict[tuple[str, str], tuple[list[_Named], list[_Named]]]:
        pairs: dict[tuple[str, str], tuple[list[_Named], list[_Named]]] = {}
        for place, a, b, fields in self._links:
            for end in (end for end in (a, b) if end not in self._nodes):
                raise self.error(
                    place, f"a link ends at an {unknown('node', end[:80], self._nodes)}"
                )
            if a == b:
                self._changes["loop"] += 1
            elif (b, a) in pairs:
                pairs[b, a][not self.is_multigraph].append(fields)
            else:
                pairs.setdefault((a, b), ([], []))[0].append(fields)
        return pairs

    def _names(self) -> dict[str, str]:
        uses, names = Counter(self.labels.values()), {}
        for number, (key, label) in enumerate(self.labels.items()):
            name = label
            if uses[label] > 1 or len(label) > LONGEST_NAME:
                name = f"{label[: LONGEST_NAME - 60]}#{key[:40]}"
                if name in uses:
                    name = next(
                        f"{name}.{n}" for n in range(number, 1 << 30) if f"{name}.{n}" not in uses
                    )
                uses[name] = 1
                self._changes["renamed"] += 1
            names[key] = name
        return names

    def _check_positions(self) -> None:
        placed = [fields for fields in self._nodes.values() if "lat" in fields or "lon" in fields]
        off = [f for f in placed if abs(f.get("lat", 99)) > 90 or abs(f.get("lon", 999)) > 360]
        if 2 * len(off) > len(placed):
            self.drop_positions()
            return
        for fields in (*off, *(f for f in placed if f.get("lat") == f.get("lon") == 0)):
            is_placeholder = fields.get("lat") == fields.get("lon") == 0
            self._changes["placeholder" if is_placeholder else "off the globe"] += 1
            fields.pop("lat", None)
            fields.pop("lon", None)

    def _remarks(self, names: list[str]) -> list[str]:
        changes, nodes, notes = self._changes, self._nodes.values(), list(self.notes)
        notes += [
            f"{counted(changes[kind], noun)} {fate}"
            for kind, (noun, fate) in _CHANGES.items()
            if changes[kind]
        ]
        if count := changes["defaulted"]:
            mbps = self._file.default_mbps
            notes.append(f"{counted(count, 'link')} without a capacity, given {mbps:g} Mbit/s")
        notes += [
            f"{field.partition('_')[0]} has no unit, taken as {unit}"
            for field, unit in OUR_UNITS.items()
            if field in self.amounts.assumed
        ]
        for field, lack in (("lat", "without coordinates"), ("cpu", "given the default CPU")):
            if 0 < (count := sum(field not in fields for fields in nodes)) < len(nodes):
                notes.append(f"{counted(count, 'node')} {lack}")
        if self.amounts.unread:
            notes.append(f"{listed(list(self.amounts.unread))} ignored")
        spellings = Counter(name.casefold() for name in names)
        if alike := [name for name in names if spellings[name.casefold()] > 1]:
            notes.append(f"{listed(alike)} differ only in case, and stay apart")
        return notes


def _with_rate(attributes: Attributes) -> Attributes:
    """In a drawing, the capacity is often a link's label."""
    label = attributes.get("label", "").strip()
    unit = label.lstrip("0123456789., ")
    if unit != label and (len(unit) > 2 or unit in ("M", "G")):
        try:
            factor("capacity_mbps", unit)
        except ValueError:
            return attributes
        return {**attributes, "link rate": label}
    return attributes


def _fibres(
    there: Sequence[_Named], back: Sequence[_Named], default_mbps: float, changes: Counter[str]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Match the two ways of each link, by the order of their sizes. It has the smaller capacity."""

    def size(link: _Named) -> tuple[float, ...]:
        return link[1].get("capacity_mbps", default_mbps), link[1].get("length_km", 0)

    longer, shorter = (there, back) if len(there) >= len(back) else (back, there)
    by_size = sorted(range(len(longer)), key=lambda at: size(longer[at]))
    partners = dict(zip(by_size, sorted(shorter, key=size), strict=False))
    changes["parallel"] += len(longer) - 1
    changes["reversed"] += len(shorter)
    for at, (name, one) in enumerate(longer):
        ways = [one, partners[at][1]] if at in partners else [one]
        rates = [way["capacity_mbps"] for way in ways if "capacity_mbps" in way]
        changes["uneven"] += len({way.get("capacity_mbps", default_mbps) for way in ways}) > 1
        changes["two lengths"] += len({way.get("length_km") for way in ways} - {None}) > 1
        changes["defaulted"] += not rates
        fields: dict[str, Any] = {}
        for way in sorted(ways, key=lambda each: each.get("cost", 1.0)):
            fields = {**way, **fields}  # The cheaper gives the rest, as far as it has it.
        yield name, fields | ({"capacity_mbps": min(rates)} if rates else {})


def in_series(first: Listed, second: Listed) -> Listed:
    """Lengths, delays and costs add up, and the thinner link gives the rest."""
    return {
        field: min(both) if field in ("capacity_mbps", "slots") else sum(both)
        for field in first.keys() & second.keys() - {"attributes"}
        for both in [(first[field], second[field])]
    }
