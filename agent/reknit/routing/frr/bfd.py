"""BFD, which every protocol may use."""

from collections.abc import Iterator

from reknit.routing.protocol import Answers, Daemon, Session, parsed

_PEERS = "show bfd peers json"


def profile(interval_ms: int) -> list[str]:
    intervals = [f"  {way}-interval {interval_ms}" for way in ("receive", "transmit")]
    return ["bfd", " profile reknit", "  detect-multiplier 3", *intervals, " exit", "exit"]


def _sessions(answers: Answers) -> Iterator[Session]:
    for each in parsed(answers, _PEERS):
        if each.get("status") != "shutdown":
            yield Session(
                each.get("peer", ""),
                each.get("interface", ""),
                each.get("status") == "up",
                ids=(each.get("id", 0), each.get("remote-id", 0)),
                asked_ms=each.get("transmit-interval", 0),
                heard_ms=each.get("remote-transmit-interval", 0),
            )


DAEMON = Daemon("bfdd", "BFD", (_PEERS,), _sessions, names_peers=True)
