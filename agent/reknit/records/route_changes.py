"""When each virtual link lost or got a route. A measurement that spans such a moment is void."""

from collections.abc import Iterable

from reknit.model import VirtualLinkKey

_KEPT_CHANGES = 16


class RouteChanges:
    """The latest changes of each link. The controller writes them; any thread may read."""

    def __init__(self) -> None:
        self._times_ns: dict[VirtualLinkKey, tuple[int, ...]] = {}

    def note(self, links: Iterable[VirtualLinkKey], at_ns: int) -> None:
        for link in links:
            self._times_ns[link] = (*self._times_ns.get(link, ())[-_KEPT_CHANGES:], at_ns)

    def forget(self, links: Iterable[VirtualLinkKey]) -> None:
        for link in links:
            self._times_ns.pop(link, None)

    def between(self, link: VirtualLinkKey, after_ns: int, until_ns: int) -> bool:
        """Say whether a link changed between two moments, or may have."""
        times_ns = self._times_ns.get(link)
        if not times_ns or times_ns[0] > after_ns:
            return True
        return any(after_ns < at_ns <= until_ns for at_ns in times_ns)
