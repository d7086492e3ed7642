"""What a module in `protocols/` tells the agent of its protocol."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from reknit.errors import ReknitError
from reknit.model import Timers

if TYPE_CHECKING:  # Scenarios are checked on any system, and the data plane loads only on Linux.
    from reknit.dataplane.routers.wiring import Wiring

Answers = Mapping[str, str]
"""What vtysh said, by question."""


class Session(NamedTuple):
    """A session or an adjacency. It has a peer's address, an interface, or both."""

    peer: str
    interface: str
    is_up: bool
    has_heard: bool = False
    """Somebody speaks the protocol there."""
    ids: tuple[int, int] = (0, 0)
    """BFD's, here and at the peer."""
    asked_ms: int = 0
    heard_ms: int = 0
    """BFD's interval as configured here, and as the peer now sends."""


class Daemon(NamedTuple):
    """How to ask one of FRR's daemons, in versions 8 to 10, whether it has settled."""

    name: str
    title: str
    questions: tuple[str, ...]
    sessions: Callable[[Answers], Iterable[Session]]
    is_busy: Callable[[Answers], bool] = lambda _: False
    """Whether it still has news to spread, or to work on."""
    names_peers: bool = False
    """Each session is configured, so one that nobody answers deserves a warning."""


class Protocol(NamedTuple):
    configuration: Callable[["Wiring", str, Timers], list[str]]
    """Gives the lines of a router's frr.conf. They may use the BFD profile `reknit`."""
    least_dead_s: Callable[[int], int]
    """Gives the shortest `dead_s` that goes with a `hello_s`."""
    daemons: tuple[Daemon, ...] = ()


def parsed(answers: Answers, question: str) -> Any:
    """Read an answer's JSON. A daemon that has nothing configured answers in words, if at all."""
    answer = answers.get(question, "")
    if not (start := re.search(r"^[\[{]", answer, re.M)):
        return {}
    try:
        return json.JSONDecoder(strict=False).raw_decode(answer, start.start())[0]
    except ValueError:
        raise ReknitError(f"vtysh garbled its answer to `{question}`") from None


def entries(found: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    """Give the objects in a JSON object, by their names."""
    return ((name, each) for name, each in dict(found).items() if isinstance(each, dict))
