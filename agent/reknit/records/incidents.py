"""The record of each incident, and waiting for it to be complete."""

import threading
from collections.abc import Callable

from reknit.errors import DeadlineExceeded, NotFound, WrongState
from reknit.v1.result_pb2 import Incident

KEPT_INCIDENTS = 10_000


class IncidentLog:
    """Keeps the incidents, encoded to save memory. Any thread may call it."""

    def __init__(self) -> None:
        self._incidents: dict[int, bytes] = {}
        self._unfinished: set[int] = set()
        self._changed = threading.Condition()
        self._closed = False
        self.next_id = 1
        self.most_kept: float = KEPT_INCIDENTS
        """A run lifts the limit, since its result holds them all."""

    def all(self, after: int = 0) -> list[Incident]:
        return [Incident.FromString(each) for each in self.encoded(after)]

    def encoded(self, after: int = 0) -> list[bytes]:
        with self._changed:
            first = max(after + 1, self.next_id - len(self._incidents))
            return [self._incidents[number] for number in range(first, self.next_id)]

    def put(self, incident: Incident) -> None:
        with self._changed:
            if incident.id in self._incidents or incident.id == self.next_id:
                self._incidents[incident.id] = incident.SerializeToString()
            self.next_id = max(self.next_id, incident.id + 1)
            (self._unfinished.discard if incident.complete else self._unfinished.add)(incident.id)
            if len(self._incidents) > self.most_kept:
                del self._incidents[self.next_id - len(self._incidents)]
            self._changed.notify_all()

    def wait(self, incident_id: int, still_wanted: Callable[[], bool]) -> Incident:
        with self._changed:
            while incident_id >= self.next_id or incident_id in self._unfinished:
                if self._closed:
                    raise WrongState("the testbed was deleted")
                if not still_wanted():
                    raise DeadlineExceeded(f"incident {incident_id} is not complete yet")
                self._changed.wait(0.2)
            if incident_id not in self._incidents:
                raise NotFound(f"id: only the last {KEPT_INCIDENTS:,} incidents are kept")
            return Incident.FromString(self._incidents[incident_id])

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
