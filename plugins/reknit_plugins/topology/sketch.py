"""Collects what a parser finds, and makes a substrate of it, saying what had to be changed."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from reknit.errors import unknown
from reknit.limits import LARGEST_AMOUNT, LONGEST_NAME, MOST_LINKS, MOST_NODES
from reknit.plugin import TopologyFile, counted, listed
from reknit.v1.scenario_pb2 import Substrate
from reknit_plugins.topology.amounts import LINK_FIELDS, NODE_FIELDS, Amounts
from reknit_plugins.topology.quantities import OUR_UNITS, factor, squeezed

Place = int | str
"""A line, or the like of `links[3]` where lines are not known."""

Attributes = Mapping[str, str]
_NONE: Attributes = {}
_CHANGES = {
    "parallel": ("parallel link", "merged, adding capacities"),
    "reversed": ("link", "listed both ways, counted once"),
    "uneven": ("link", "with two capacities, given the smaller"),
    "two lengths": ("link", "with a length for each way, given the first"),
    "loop": ("self-loop", "dropped"),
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


Listed = Mapping[str, float]


class Sketch:
    """A substrate under construction, to which a parser adds nodes and links."""

    def __init__(self, file: TopologyFile) -> None:
        self._file, self.amounts = file, Amounts(file)
        self.labels: dict[str, str] = {}
        self._nodes: dict[str, dict[str, float]] = {}
        self._links: list[tuple[Place, str, str, Listed]] = []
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

    def node(self, place: Place, key: str, label: str = "", attributes: Attributes = _NONE) -> None:
        if not (key := tidy(key)):
            raise self.error(place, "a node has no id")
        if key in self._nodes:
            raise self.error(place, f"node {key[:40]!r} is declared twice")
        if len(self._nodes) >= MOST_NODES:
            raise self.error(place, f"has over {MOST_NODES:,} nodes, the most that Reknit takes")
        self.labels[key] = tidy(label) or key
        self._nodes[key] = self.amounts_at(place, attributes, NODE_FIELDS)
        is_drawn = "lat" not in self._nodes[key] and ("x" in attributes or "pos" in attributes)
        self._changes["drawn"] += is_drawn
        self._changes["tidied"] += " " in self.labels[key] and any(c in label for c in "\n\t")

    def link(self, place: Place, a: str, b: str, attributes: Attributes = _NONE) -> None:
        if len(self._links) >= MOST_LINKS:
            raise self.error(place, f"has over {MOST_LINKS:,} links, the most that Reknit takes")
        if not ((a := tidy(a)) and (b := tidy(b))):
            raise self.error(place, "a link needs two ends")
        self._changes["weight"] += any(name.casefold() == "weight" for name in attributes)
        self._links.append((place, a, b, self.amounts_at(place, _with_rate(attributes))))

    def bare_link(self, place: Place, a: str, b: str, attributes: Attributes = _NONE) -> None:
        """Add a link together with its ends, for formats that declare no nodes."""
        self.link(place, a, b, attributes)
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
            links[kept] = place, a, b, in_series(first, second)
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
            fields = merged(there, back, self._file.default_mbps, self._changes)
            slots = int(fields.pop("slots")) if "slots" in fields else None
            self._changes["zero"] += fields.get("capacity_mbps") == 0
            substrate.links.add(a=names[a], b=names[b], slots=slots, **fields)
        substrate.warnings.extend(self._remarks(list(names.values())))
        return substrate

    def amounts_at(
        self, place: Place, attributes: Attributes, fields: tuple[str, ...] = LINK_FIELDS
    ) -> dict[str, float]:
        try:
            return self.amounts.read(attributes, fields)
        except ValueError as error:
            raise self.error(place, str(error)) from None

    def _pairs(self) -> dict[tuple[str, str], tuple[list[Listed], list[Listed]]]:
        pairs: dict[tuple[str, str], tuple[list[Listed], list[Listed]]] = {}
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


def merged(
    there: Sequence[Listed], back: Sequence[Listed], default_mbps: float, changes: Counter[str]
) -> dict[str, float]:
    """Parallel links add their capacities. Listed both ways, a link has the smaller of the two."""

    def total_mbps(links: Sequence[Listed]) -> float:
        return min(LARGEST_AMOUNT, sum(link.get("capacity_mbps", default_mbps) for link in links))

    def rank(links: Sequence[Listed]) -> tuple[float, ...]:
        return -len(links), -sum("capacity_mbps" in link for link in links), total_mbps(links)

    kept = min(there, back, key=rank) if back else there
    changes["reversed"] += min(len(there), len(back))
    changes["uneven"] += len(there) == len(back) and total_mbps(there) != total_mbps(back)
    lengths = [{link.get("length_km") for link in side} - {None} for side in (there, back)]
    changes["two lengths"] += all(lengths) and lengths[0] != lengths[1]
    changes["parallel"] += len(kept) - 1
    changes["defaulted"] += sum("capacity_mbps" not in link for link in kept)
    fields: dict[str, float] = {}
    for link in sorted((*there, *back), key=lambda each: each.get("cost", 1.0)):
        fields = {**link, **fields}  # The cheapest gives the rest, as far as it has it.
    if len(kept) > 1 or "capacity_mbps" in fields:
        fields["capacity_mbps"] = total_mbps(kept)
    return fields


def in_series(first: Listed, second: Listed) -> Listed:
    """Lengths, delays and costs add up, and the thinner link gives the rest."""
    return {
        field: min(both) if field in ("capacity_mbps", "slots") else sum(both)
        for field in first.keys() & second.keys()
        for both in [(first[field], second[field])]
    }
