"""Routes inside a virtual network that follow the links which are up."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from reknit.dataplane.forwarding.commands import Commands, Orders
from reknit.dataplane.routers.wiring import End, Wiring
from reknit.dataplane.underlay import ALREADY_GONE
from reknit.kernel import messages
from reknit.kernel.namespaces import Namespace
from reknit.kernel.route_tables import Prefix, only
from reknit.model import Embedding, first_links

_Table = dict[Prefix, End | None]
"""The way out for each prefix, or None where that is in doubt."""


class Rerouting:
    """Replaces static routes, also to the addresses of a dead link, whose probes then pass."""

    def __init__(
        self, wiring: Wiring, namespace: Callable[[str], Namespace | None], commands: Commands
    ) -> None:
        self._wiring, self._namespace, self._commands = wiring, namespace, commands
        self._tables: dict[str, tuple[Namespace, _Table]] = {}
        self._ever_down: set[str] = set()

    def apply(self, embedding: Embedding) -> None:
        self._ever_down.update(embedding.former_routes)
        if not self._ever_down:
            return
        live, wiring = embedding.live_links_at(), self._wiring
        by_distance = defaultdict[int, Orders](lambda: Orders(self._commands))
        for router, ends in wiring.ends_at.items():
            if not (namespace := self._namespace(router)):
                continue
            table, exits = self._table(router, namespace), {end.link: end for end in ends}
            here = None, router, namespace.netlink
            for target, (hops, link) in first_links(live, router).items():
                for prefix, far_end in self._prefixes(target):
                    is_own = router in wiring.own
                    if is_own and not far_end:
                        continue
                    is_unseen = is_own or bool(far_end and far_end.is_hidden)
                    if far_end and far_end.link in exits and far_end.link in embedding.routes:
                        if prefix in table:  # Its own link is back.
                            del table[prefix]
                            undo = messages.end_diversion if is_unseen else messages.delete_route
                            by_distance[1].add(*here, undo(prefix[0]))
                    elif table.get(prefix) is not (end := exits[link.name]):
                        table[prefix] = end
                        if is_unseen:
                            by_distance[hops].add(*here, wiring.diversion(prefix[0], end))
                        else:
                            by_distance[hops].add(*here, wiring.route(prefix, end))
        # The nearest first: a packet then never meets a loop, or a router that has no route.
        for _, batch in sorted(by_distance.items(), key=lambda each: each[0]):
            batch.commit(ALREADY_GONE)

    def doubt(self) -> None:
        prefixes = [prefix for r in self._wiring.prefixes for prefix, _ in self._prefixes(r)]
        for _, table in self._tables.values():
            table.update(dict.fromkeys(prefixes))

    def _prefixes(self, router: str) -> Iterator[tuple[Prefix, End | None]]:
        for prefix in self._wiring.prefixes[router]:
            yield prefix, None
        for end in self._wiring.ends_at[router]:
            if end.link in self._ever_down:
                yield from ((only(each), end) for each in (end.address, end.address6) if each)

    def _table(self, router: str, namespace: Namespace) -> _Table:
        if router not in self._tables or self._tables[router][0] is not namespace:
            first_hops, prefixes = self._wiring.first_hops(router), self._wiring.prefixes
            table: _Table = {each: end for r, end in first_hops.items() for each in prefixes[r]}
            self._tables[router] = namespace, table
        return self._tables[router][1]
