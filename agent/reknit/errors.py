"""The errors that reach a user. Each maps to one gRPC status code and one exit code."""

import difflib
from bisect import bisect
from collections.abc import Iterable

from reknit.limits import FORMAT_VERSION

_MOST_COMPARED = 1000


class ReknitError(Exception):
    """Something failed, and the message says why."""


class InvalidInput(ReknitError):
    """The input is wrong and nothing was changed. Each line reads `field: problem`."""


class NotFound(InvalidInput):
    """The network, incident or fault asked for does not exist."""


class AlreadyExists(InvalidInput):
    """A testbed or a network of that name exists."""


class WrongState(ReknitError):
    """The request is sound, but cannot be served in the present state or on this backend."""


class Unavailable(ReknitError):
    """The agent cannot be reached."""


class Unauthenticated(ReknitError):
    """The token is missing or wrong."""


class Exhausted(ReknitError):
    """A limit was reached: on a message, open calls or a command's output, or the kernel's."""


class DeadlineExceeded(ReknitError):
    """What was awaited did not happen in time."""


class NotRecovered(ReknitError):
    """A fault from which a caller expected a measured recovery gave none."""


def unknown(kind: str, name: str, valid: Iterable[str]) -> str:
    """Say that `name` is no `kind`, with the nearest valid name and, if few, all of them."""
    names = sorted(valid)
    message = f"unknown {kind} {name!r}"
    if not names:
        return f"{message}; there is none"
    if len(names) > _MOST_COMPARED:  # Take those that start alike.
        start = max(0, bisect(names, name) - _MOST_COMPARED // 2)
        names = names[start : start + _MOST_COMPARED]
    by_folded = {candidate.casefold(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name.casefold()[:200], by_folded, n=1, cutoff=0)
    message += f"; did you mean {by_folded[nearest[0]]!r}?"
    return f"{message} (valid: {', '.join(names)})" if 1 < len(names) <= 20 else message


def check_version(version: int) -> None:
    """Refuse a file of another format version. One that states none has 0."""
    if version not in (0, FORMAT_VERSION):
        raise InvalidInput(f"version: this release reads {FORMAT_VERSION}, not {version}")
