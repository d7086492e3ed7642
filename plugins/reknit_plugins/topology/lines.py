"""Text formats of one record a line, under headings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import dropwhile
from typing import NamedTuple

from reknit_plugins.numbers import is_number
from reknit_plugins.topology.sketch import Sketch

_ENTRY = re.compile(r"""['"](\w{1,40})['"]: ?(?:np\.\w{1,9}\()?['"]?((?:[^,'")}]|,(?=\d)){0,60})""")


class Line(NamedTuple):
    number: int
    words: list[str]


class Section(NamedTuple):
    heading: re.Match[str]
    lines: list[Line]


def lines_of(text: str) -> Iterator[Line]:
    """Yield the lines that are neither empty nor comments, and read no further than is asked."""
    for number, line in enumerate(re.finditer(r"(?m)^.*", text), 1):
        if (words := line[0].split()) and words[0][0] != "#":
            yield Line(number, words)


def sections(sketch: Sketch, text: str, headings: Mapping[str, str]) -> list[Section]:
    """Give the lines under each heading, a pattern. What comes before the first is passed over."""
    patterns = {name: re.compile(each, re.IGNORECASE) for name, each in headings.items()}
    found: dict[str, Section] = {}
    current: list[Line] = []
    for line in lines_of(text):
        joined = " ".join(line.words[:12])
        for name, pattern in patterns.items():
            if heading := pattern.match(joined):
                if name in found:
                    raise sketch.error(line.number, f"has a second {name} section")
                found[name] = Section(heading, current := [])
                break
        else:
            current.append(line)
    if missing := [name for name in headings if name not in found]:
        raise sketch.error("", f"has no {missing[0]} section")
    return [found[name] for name in headings]


def columns(sketch: Sketch, line: Line, names: str) -> list[str]:
    """Give the first words of a line, as many as there are `names`."""
    count = len(names.split())
    if len(line.words) < count:
        raise sketch.error(
            line.number, f"expected {count} columns ({names}), not {len(line.words)}"
        )
    return line.words[:count]


def has_line(text: str, pattern: str) -> bool:
    return bool(re.search(rf"^[ \t]*{pattern}", text, re.IGNORECASE | re.MULTILINE))


def written_attributes(text: str) -> dict[str, str]:
    """Read the like of `{'weight': 3}`, as networkx writes it."""
    return dict(_ENTRY.findall(text))


def counts_in(words: Sequence[str]) -> list[int]:
    """Give a line's numbers if all of its words are counts, and else none."""
    are_counts = all(word.isascii() and word.isdecimal() and len(word) < 10 for word in words)
    return [*map(int, words)] if are_counts else []


def past_title(text: str) -> Iterator[Line]:
    """Begin at the first line that starts with a number, and holds a second or nothing else."""
    return dropwhile(lambda line: not all(map(is_number, line.words[:2])), lines_of(text))


def under_counts(sketch: Sketch, text: str) -> tuple[list[Line], list[Line]]:
    """Give the lines of the nodes and of the links, in a file that starts with their counts."""
    lines = list(past_title(text))
    if len(counts := counts_in(lines[0].words[:2]) if lines else []) != 2:
        raise sketch.error("", "does not start with the counts of its nodes and links")
    nodes, links = lines[1 : 1 + counts[0]], lines[1 + counts[0] :]
    sketch.expect("node", counts[0], len(nodes))
    sketch.expect("link", counts[1], len(links))
    return nodes, links
