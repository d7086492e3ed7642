"""XML with the line of each element, and with no entities, which could fill the memory."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.parsers import expat

from reknit.limits import DEEPEST_NESTING, MOST_VALUES
from reknit_plugins.topology.sketch import Sketch

_CUT = (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)


@dataclass(slots=True)
class Element:
    """Names are in lower case, and without their prefix."""

    tag: str
    line: int
    attributes: dict[str, str]
    children: list["Element"]
    text: str = ""

    def each(self, tag: str) -> Iterator["Element"]:
        return (child for child in self.children if child.tag == tag)

    def within(self, tag: str) -> Iterator["Element"]:
        for child in self.children:
            if child.tag == tag:
                yield child
            if child.children:
                yield from child.within(tag)

    def text_of(self, tag: str) -> str:
        return next((found.text.strip() for found in self.within(tag)), "")


def has_tag(text: str, tag: str) -> bool:
    return bool(re.search(rf"<(\w{{1,20}}:)?{tag}[\s>]", text, re.IGNORECASE))


def read_xml(sketch: Sketch, source: str | bytes, only_check: bool = False) -> Element:
    """Give an element that holds the root. The parser decodes bytes as they declare."""
    if isinstance(source, str):  # It is decoded already, so its declaration no longer holds.
        source = re.sub(r"\A\s*<\?xml[^>]*>", lambda m: "\n" * m[0].count("\n"), source).encode()
    if source.count(b"<") > MOST_VALUES:
        raise sketch.error("", f"holds over {MOST_VALUES:,} tags")
    parser = expat.ParserCreate()
    opened, texts = [Element("", 0, {}, [])], [list[str]()]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) > DEEPEST_NESTING:
            raise sketch.error(
                parser.CurrentLineNumber, f"is nested deeper than {DEEPEST_NESTING} levels"
            )
        named = {name.lower(): value for name, value in attributes.items()}
        element = Element(tag.rpartition(":")[2].lower(), parser.CurrentLineNumber, named, [])
        if not only_check:
            opened[-1].children.append(element)
        opened.append(element)
        texts.append([])

    def end(tag: str) -> None:
        opened.pop().text = "".join(texts.pop()).strip()

    def refuse(*declaration: object) -> None:
        raise sketch.error(
            parser.CurrentLineNumber, "declares XML entities or defaults, which are not read"
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda data: texts[-1].append(data)
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    parser.buffer_text = True
    try:
        parser.Parse(source, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        problem = expat.ErrorString(parser.ErrorCode)
        if "encoding" in problem or not source[parser.ErrorByteIndex :][:1].isascii():
            problem += "; if it is not in the encoding that it declares, give its encoding"
        elif not isinstance(error, expat.ExpatError):  # A handler above has refused it.
            raise
        elif len(opened) > 1 and problem in _CUT:
            problem = "it ends early"
        raise sketch.error(parser.ErrorLineNumber, f"is not XML: {problem}") from None
    return opened[0]
