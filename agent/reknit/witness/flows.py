"""Waits until every flow has got over an incident or a repair, and then takes its figures."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice

from reknit.backends.base import Instruments
from reknit.records.flow_track import FlowTrack
from reknit.records.recorder import Recorder
from reknit.v1.result_pb2 import FlowImpact
from reknit.witness.end_to_end import LONGEST_UNREST_NS
from reknit.witness.impacts import PATIENCE_NS, VALIDATION_NS, Change, Window, impact

_STEP_S, _MOST_AT_ONCE, _KEPT_CHANGES = 0.05, 64, 10_000
_RECENT_CHANGES = 64
_LONGEST_BACKOFF_NS = 30_000_000_000


class FlowWatch:
    def __init__(
        self, records: Recorder, sweep: Callable[[], None], instruments: Instruments
    ) -> None:
        self._log, self._blackouts = records.flows, records.blackouts
        self._sweep, self._instruments = sweep, instruments
        self._changes = deque[Change](maxlen=_KEPT_CHANGES)
        self._busy: dict[int, int] = {}
        """By flow: how many changes to its own network are being measured."""
        self._threads = ThreadPoolExecutor(_MOST_AT_ONCE, "flows")
        self._is_closed = False

    def begin(self, change: Change) -> Future[list[FlowImpact]]:
        recent = list(islice(reversed(self._changes), _RECENT_CHANGES))
        self._changes.append(change)
        return self._threads.submit(self._measure, change, recent)

    def close(self) -> None:
        self._is_closed = True
        self._threads.shutdown(wait=False)

    def _measure(self, change: Change, recent: list[Change]) -> list[FlowImpact]:
        time.sleep(_STEP_S)  # The recovery has the processors first.
        self._sweep()
        calm_ns = max(change.applied_ns, change.at_ns) + self._instruments.delay_ns
        waiting = {
            track: Window(
                track, change, calm_ns + int(1e9 * change.networks.get(track.order.network, 0))
            )
            for track in self._log.running_at(change.at_ns)
        }
        for track, window in waiting.items():
            window.preceding = [each for each in recent if track.order.network in each.networks]
        with self._log.lock:
            own = [track for track in waiting if track.order.network in change.networks]
            # What a flow suffers while its own network recovers is not a bystander's loss.
            for track in [t for t in waiting if t not in own and self._busy.get(t.order.number)]:
                del waiting[track]
            for track in own:
                self._busy[track.order.number] = self._busy.get(track.order.number, 0) + 1
        impacts: dict[FlowTrack, FlowImpact | None] = dict.fromkeys(waiting)
        while waiting and not self._is_closed:
            time.sleep(_STEP_S)
            for track, window in list(waiting.items()):
                window.following = self._following(change, track.order.network)
                if (network := track.order.network) in change.networks:
                    last_ns = change.applied_ns + LONGEST_UNREST_NS
                    unrest_ns = min(self._instruments.calm_from_ns(network), last_ns)
                    window.calm_ns = max(window.calm_ns, unrest_ns)
                with self._log.lock:
                    if self._is_over(window):
                        impacts[track] = self._conclude(waiting.pop(track))
        return [each for each in impacts.values() if each]

    def _following(self, change: Change, network: str) -> Change | None:
        found, is_own = None, network in change.networks
        for later in reversed(list(self._changes)):
            if later is change:
                break
            if later.at_ns >= change.at_ns and (network in later.networks or not is_own):
                found = later
        return found

    def _is_over(self, window: Window) -> bool:
        track, change, now_ns = window.track, window.change, time.monotonic_ns()
        if track.latest.is_last or track.known_since_ns > change.at_ns:
            return True
        if self._blackouts.unanswered_ns and not window.following:
            return False  # What it suffers may be of a failure that is not yet an incident.
        if window.is_complete():
            return True
        settling_ns = int(1e9 * change.networks.get(track.order.network, 0))
        settling_ns += self._instruments.delay_ns
        # A slow flow takes long to show a loss.
        patience_ns = (
            PATIENCE_NS + 2 * settling_ns + min(VALIDATION_NS, 24 * track.order.interval_ns)
        )
        if track.order.flow.is_tcp and track.order.network in change.networks:
            # It doubles its wait each time, so it may wait as long again as it has.
            dark_since_ns = track.latest.settled_ns if change.is_repair else change.at_ns
            patience_ns += min(_LONGEST_BACKOFF_NS, max(0, change.applied_ns - dark_since_ns))
        if track.order.network in change.networks:
            routing_ns = self._instruments.patience_ns(track.order.network, *track.order.routers)
            if now_ns < change.applied_ns + routing_ns:
                return False
        return now_ns > max(window.calm_ns, track.latest.settled_ns) + patience_ns

    def _conclude(self, window: Window) -> FlowImpact:
        number = window.track.order.number
        if window.track.order.network in window.change.networks:
            self._busy[number] -= 1
            if not self._busy[number]:
                del self._busy[number]
        self._log.explained += window.explained()
        return impact(window, self._log.zero_ns())
