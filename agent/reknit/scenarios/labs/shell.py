"""Splits command lines and scripts, without running them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

SHELLS = ("sh", "bash", "ash", "dash")

_PIECE = r"""'[^']*'|"(?:[^"\\]|\\.)*"|\\."""
_WORD = re.compile(rf"""#[^\n]*|((?:{_PIECE}|[^\s'"\\])+)|(\S)""", re.DOTALL)
_STATEMENT = re.compile(
    rf"""#[^\n]*|(?=\S)((?:{_PIECE}|\$\([^()]*\)|[<>]&|&>|(?<=\S)#|[^#;&|()\n'"\\])+)""", re.DOTALL
)
_KEYWORDS = re.compile(r"(?:(?:if|then|elif|else|while|until|do|exec|sudo|nohup|!|\{)\s+)*")
_REDIRECTION = re.compile(rf"({_PIECE})|(?:\d|&)?>>?\s*(?:&\d|/dev/null|\S+\.log\b)", re.DOTALL)
_DOCUMENT = re.compile(r"""<<-?\s*(['"\\]?)(\w+)['"]?""")
_OPENS = re.compile(r"(?:^|\s)(?:if|case|for|while|until|\{)(?=\s|$)")


def split_words(line: str) -> list[str]:
    """Split as containerlab does: quotes group, a backslash escapes, and nothing expands."""
    found = _WORD.findall(line)
    if any(stray for _, stray in found):
        raise ValueError("a quote is not closed")
    return [re.sub(_PIECE, _unquoted, word, flags=re.DOTALL) for word, _ in found if word]


def _unquoted(piece: re.Match[str]) -> str:
    text = piece[0]
    if text[0] == "\\":
        return text[1]
    return text[1:-1] if text[0] == "'" else re.sub(r"(?s)\\(.)", r"\1", text[1:-1])


def program(words: list[str]) -> str:
    return words[0].rpartition("/")[2] if words else ""


def script_position(words: list[str]) -> int | None:
    """Find the script in `sh -c SCRIPT`."""
    if program(words) in SHELLS:
        for position, word in enumerate(words[1:-1], 1):
            if re.fullmatch(r"-[a-z]*c[a-z]*", word):
                return position + 1
    return None


@dataclass(frozen=True)
class Statement:
    start: int
    end: int
    words: list[str]
    """Without keywords before them, and without what discards or logs their output."""
    document: str | None
    """Its here-document, which lies before `end`."""
    is_certain: bool
    """It runs once, with the words and the input that it has here."""


def statements(script: str) -> Iterator[Statement]:
    """Find the simple commands of a script."""
    position = depth = 0
    while match := _STATEMENT.search(script, position):
        position = match.end()
        if not match[1]:
            continue
        text = match[1].rstrip()
        keywords = _KEYWORDS.match(text)[0]  # type: ignore[index]
        text = text[len(keywords) :]
        first = text.split(maxsplit=1)[0] if text else ""
        depth += len(_OPENS.findall(keywords + first)) - (first in ("fi", "esac", "done", "}"))
        expands = bool(re.search(r"[$`]", re.sub(_PIECE, _if_expanding, text, flags=re.DOTALL)))
        document, end = None, match.start() + len(keywords) + len(text)
        if mark := _DOCUMENT.search(text):
            body = re.compile(rf"\n(.*?)^[ \t]*{mark[2]}$", re.DOTALL | re.MULTILINE)
            if closed := body.match(script, position):
                document, text = closed[1], text.replace(mark[0], "")
                position = end = closed.end()
                expands |= not mark[1] and bool(re.search(r"[$`]", document))
        text = _REDIRECTION.sub(lambda found: found[1] or "", text.replace("\\\n", ""))
        is_piped = re.search(r"(?<!\|)\|\s*$", script[max(0, match.start() - 80) : match.start()])
        try:
            words = split_words(text)
        except ValueError:
            words, expands = text.split(), True
        is_certain = depth <= 0 and not expands and not is_piped
        yield Statement(match.start() + len(keywords), end, words, document, is_certain)


def _if_expanding(piece: re.Match[str]) -> str:
    return piece[0] if piece[0][0] == '"' else ""
