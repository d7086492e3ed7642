"""Decides what counts as down: what the kernel reports, what is not heard, and what is held."""

import time
from collections.abc import Callable
from functools import partial

from reknit.emulation.platform import Platform
from reknit.inputs.specs import TestbedSpec
from reknit.kernel.loop import Worker
from reknit.model import Elements, LinkKey
from reknit.records.causes import Poll


class Detector:
    def __init__(
        self, platform: Platform, spec: TestbedSpec, worker: Worker, attend: Callable[[], object]
    ) -> None:
        self._platform, self._spec, self._worker, self._attend = platform, spec, worker, attend
        self._signalled = self._unusable = self._reported = self._released = Elements()
        self.held: dict[LinkKey, object] = {}
        """Links that are back, but have not yet stayed up for `hold_down_s`."""

    @property
    def unsignalled(self) -> Elements:
        """What counts as down although its carrier is up."""
        return self._reported - self._signalled

    def poll(self) -> Poll:
        platform, spec = self._platform, self._spec
        with platform.notices.lock:
            polled_ns = time.monotonic_ns()
            failed, repaired = platform.monitor.observe()
            given_back, shortfall = platform.notices.take()
        struck = Elements(failed.nodes, failed.links)
        self._signalled = (self._signalled | struck) - repaired
        down, unheard, released = self._signalled, Elements(), self._released
        if spec.detection or spec.hold_down_s:
            unheard = platform.monitor.unheard(repaired) - self._signalled
            unplugged = spec.substrate.links_of(unheard.nodes)
            unusable = self._signalled | unheard | Elements(links=unplugged)
            if spec.hold_down_s:
                self._hold((self._unusable | struck) - unusable, unusable)
            down = unusable | Elements(links=frozenset(self.held))
            failed, repaired = (down | failed) - self._reported, (self._reported | struck) - down
            self._unusable, self._released = unusable, Elements()
        self._reported = down
        return Poll(
            polled_ns,
            time.monotonic_ns(),
            failed,
            repaired,
            given_back and given_back - down,
            shortfall,
            down,
            unheard,
            released,
        )

    def _hold(self, back: Elements, unusable: Elements) -> None:
        for link in unusable.links & self.held.keys():
            del self.held[link]
        for link in sorted(back.causes().links):
            self.held[link] = turn = object()
            self._worker.later(self._spec.hold_down_s, partial(self._release, link, turn))

    def _release(self, link: LinkKey, turn: object) -> None:
        if self.held.get(link) is turn:
            del self.held[link]
            self._released = Elements(links=frozenset([link]))
            self._attend()
