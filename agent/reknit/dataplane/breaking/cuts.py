"""Virtual links without a carrier, and partitions, inside one network.

A partition is a set of filters on the receivers' interfaces, so no sender gets an error. They match
the senders' addresses. Between two routers on different sides they drop every frame.
"""

import contextlib
import errno
import threading
from collections.abc import Callable, Iterable, Iterator
from weakref import WeakKeyDictionary

from reknit.dataplane.routers.interfaces import Interface
from reknit.dataplane.routers.wiring import Wiring
from reknit.dataplane.traffic_control import filters
from reknit.kernel import messages
from reknit.kernel.address_tables import read_addresses
from reknit.kernel.namespaces import Namespace
from reknit.model.breakage import Breakage

_RANK, _WHOLE_LINK = 1, 1
_GONE = errno.ENODEV, errno.ENOENT
_DROP_ALL = filters.encode_verdict(filters.by_chance(1))

_Changes = dict[tuple[bytes, ...], tuple[bytes, ...]]
"""The messages that make each change, with those that undo it."""


class Cuts:
    """Keeps each member's interfaces as the faults in force want them. Any thread may call it."""

    def __init__(
        self,
        wiring: Wiring,
        namespace_of: Callable[[str], Namespace | None],
        on_change: Callable[[frozenset[str]], None],
    ) -> None:
        """`on_change` gets the links that carry nothing, in one direction at least."""
        self._wiring, self._namespace_of, self._on_change = wiring, namespace_of, on_change
        self._eth0 = {a.endpoint: a.eth0 for each in wiring.accesses_at.values() for a in each}
        self._breakage, self._pathless = Breakage(), frozenset[str]()
        self._addresses: dict[str, list[bytes]] = {}
        self._wanted: dict[str, _Changes] = {}
        self._made = WeakKeyDictionary[Namespace, _Changes]()
        self._changing = threading.RLock()

    def prepare(self, breakage: Breakage) -> None:
        """Add the filters' hooks now, since the kernel takes milliseconds for each."""
        ends = (end.router for link in breakage.unplugged for end in self._wiring.ends[link])
        for member in {*ends, *(receiver for _, receiver in breakage.blocked)}:
            self._send(self._namespace_of(member), self._hooks(member))

    def set_faults(self, breakage: Breakage) -> None:
        with self._changing:
            breakage = Breakage(unplugged=breakage.unplugged, blocked=breakage.blocked)
            if breakage == self._breakage:
                return
            self._breakage, known = breakage, self._addresses
            members = {member for pair in breakage.blocked for member in pair}
            self._addresses = {each: known.get(each) or self._read(each) for each in members}
            self._update()

    def set_pathless(self, links: frozenset[str]) -> None:
        """Take the carrier from these links too."""
        with self._changing:
            if links != self._pathless:
                self._pathless = links
                self._update()

    def equip(self, router: str) -> None:
        """Give a router that has just started what its predecessor had, before traffic flows."""
        with self._changing:
            if self._wanted.get(router) and self._breakage != Breakage():
                self._send(self._namespace_of(router), self._hooks(router))
            self._bring_about(router)

    def _update(self) -> None:
        wanted, cut = {name: _Changes() for name in self._wanted}, set[str]()
        for link, ends in self._wiring.ends.items():
            is_unplugged = link in self._breakage.unplugged
            for end, far in (ends, ends[::-1]):
                changes, index = wanted.setdefault(end.router, {}), end.device.index
                if is_unplugged or (far.router, end.router) in self._breakage.blocked:
                    changes |= _filter(index, _WHOLE_LINK, _DROP_ALL)
                    cut.add(link)
                if is_unplugged or link in self._pathless:
                    changes[_carrier(index, False)] = _carrier(index, True)
        for receiver, changes in self._filters():
            wanted.setdefault(receiver, {}).update(changes)
        self._wanted = wanted
        for member in wanted:
            self._bring_about(member)
        self._on_change(frozenset(cut))

    def _filters(self) -> Iterator[tuple[str, _Changes]]:
        members = (*self._wiring.ends_at, *self._eth0)
        handles = {name: number for number, name in enumerate(members, _WHOLE_LINK + 1)}
        for sender, receiver in self._breakage.blocked:
            program = filters.drop_between(self._addresses[sender], self._addresses[receiver])
            for each in self._interfaces(receiver):
                drops = filters.encode_verdict(program)
                yield receiver, _filter(each.device.index, handles[sender], drops)

    def _bring_about(self, member: str) -> None:
        if not (namespace := self._namespace_of(member)):
            return
        made, wanted = self._made.get(namespace, {}), self._wanted.get(member, {})
        changes = [undo for change, undo in made.items() if change not in wanted]
        changes += [change for change in wanted if change not in made]
        if changes:
            self._send(namespace, [message for change in changes for message in change])
            self._made[namespace] = wanted

    def _interfaces(self, member: str) -> list[Interface]:
        if member in self._eth0:
            return [self._eth0[member]]
        return [near for near, _ in self._wiring.sides(member)]

    def _hooks(self, member: str) -> list[bytes]:
        return [filters.add_hooks(each.device.index, True) for each in self._interfaces(member)]

    def _read(self, member: str) -> list[bytes]:
        """Give the addresses that the agent gave a member, and any others that it has now."""
        found = {a.packed for each in self._interfaces(member) for a in each.routable_addresses}
        if member not in self._eth0:
            found.update(address for address, _ in self._wiring.own_prefixes(member))
        with contextlib.suppress(OSError):  # It has just gone.
            if namespace := self._namespace_of(member):
                found.update(each.address for each in read_addresses(namespace) if each.is_routable)
        return sorted(found)

    @staticmethod
    def _send(namespace: Namespace | None, changes: Iterable[bytes]) -> None:
        if namespace and not namespace.closed:
            namespace.netlink.send(list(changes), (errno.EEXIST, *_GONE))


def _filter(index: int, handle: int, encoded: bytes) -> _Changes:
    place = index, filters.INGRESS, _RANK, handle
    return {(filters.set_filter(*place, encoded),): (filters.delete_filter(*place),)}


def _carrier(index: int, has_carrier: bool) -> tuple[bytes, ...]:
    """The question has the kernel tell the daemons now, and not up to a second later."""
    return messages.set_carrier(index, has_carrier), messages.get_link(index)
