"""Answers what happens inside routers: an interface that is set down, and routes that change."""

import contextlib
import errno
from functools import partial

from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.access import Access
from reknit.dataplane.routers.process import RouterProcess
from reknit.dataplane.routers.wiring import End
from reknit.dataplane.signals.router_reports import RouterReports
from reknit.dataplane.underlay import ALREADY_GONE
from reknit.emulation.parts import Parts
from reknit.kernel import messages
from reknit.routing.takeover.hold import RouteHold, hold_of

_GATHER_S, _HOLDING_STEP_S = 0.02, 0.1


def _device(side: End | Access) -> messages.Device:
    return side.device if isinstance(side, End) else side.gateway.device


def _links(side: End | Access) -> list[str]:
    return [side.link] if isinstance(side, End) else []


class InsideRouters:
    """All of it happens on the thread of the reports, but for putting routes back."""

    def __init__(self, parts: Parts) -> None:
        self._overlays, self._deferred, self._warn = parts.overlays, parts.deferred, parts.warn
        self.reports = RouterReports(self._interface_changed, self._routes_changed)
        self._loop, self.close = self.reports.loop, self.reports.close
        self._due: set[RouteHold] = set()
        self._holding: set[RouteHold] = set()

    def note_change(self, overlay: Overlay) -> None:
        """Hear from the controller that links or routers have changed."""
        if hold := hold_of(overlay):
            self._loop.post(partial(self._look_soon, hold))

    def _routes_changed(self, process: RouterProcess) -> None:
        role = self._overlays.role_of(process)
        if role and (hold := hold_of(self._overlays.get(role[0]))):
            hold.note_report(role[1])
            self._look_soon(hold)

    def _look_soon(self, hold: RouteHold) -> None:
        if hold not in self._due:
            self._due.add(hold)
            self._loop.call_later(_GATHER_S, partial(self._look, hold, self._due))

    def _look(self, hold: RouteHold, waiting: set[RouteHold]) -> None:
        waiting.discard(hold)
        hold.look()
        if hold.wants_look and hold not in self._holding:
            self._holding.add(hold)
            self._loop.call_later(_HOLDING_STEP_S, partial(self._look, hold, self._holding))

    def _interface_changed(self, process: RouterProcess, index: int | None, is_up: bool) -> None:
        if is_up and not process.down_interfaces:
            return
        role = self._overlays.role_of(process)
        if not (role and (overlay := self._overlays.get(role[0]))):
            return
        wiring, router = overlay.wiring, role[1]
        sides: list[End | Access] = [*wiring.ends_at.get(router, ())]
        sides += wiring.accesses_at.get(router, ())
        for side in sides:
            if index == _device(side).index:
                self._follow(overlay, process, side, is_up)
            elif index is None and process.is_equipped:
                with contextlib.suppress(OSError):
                    question = messages.get_link(_device(side).index)
                    answers = process.namespace.netlink.send([question], [errno.ENODEV])
                    self._follow(overlay, process, side, any(map(messages.is_set_up, answers)))

    def _follow(
        self, overlay: Overlay, process: RouterProcess, side: End | Access, is_up: bool
    ) -> None:
        index, down = _device(side).index, process.down_interfaces
        if is_up:
            if index in down:
                self._deferred.soon(partial(self._restore, overlay, process, side, down[index]))
            return
        is_news, down[index] = index not in down, object()
        overlay.probes.set_gates(_links(side))
        if hold := hold_of(overlay):
            hold.note_interface_down(process.namespace)
            self._look_soon(hold)
        if is_news:
            router = "/".join(process.role or ())
            self._warn(f"interface {_device(side).name} of router {router} was taken down")

    def _restore(
        self, overlay: Overlay, process: RouterProcess, side: End | Access, mark: object
    ) -> None:
        def reopen() -> None:
            if process.down_interfaces.get(_device(side).index) is mark:  # And not down again.
                del process.down_interfaces[_device(side).index]
                overlay.probes.set_gates(_links(side))

        if self._overlays.role_of(process):
            if isinstance(side, End):
                overlay.restore(side)
            else:
                process.namespace.netlink.send(side.lost_with_gateway(), ALREADY_GONE)
            self._loop.post(reopen)
