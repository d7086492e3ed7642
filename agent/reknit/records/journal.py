"""Writes each event to a state folder as it happens, and reads them back after a restart.

Incidents are in their events. Lines are written in order, so a kill tears at most the last.
"""

import contextlib
import fcntl
import json
import logging
import os
import threading
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from google.protobuf import json_format

from reknit.errors import InvalidInput, WrongState
from reknit.records.events import KEPT_EVENTS
from reknit.records.incidents import KEPT_INCIDENTS
from reknit.v1.result_pb2 import Event, Incident
from reknit.wording import counted

_log = logging.getLogger(__name__)
CURRENT = "events.jsonl"
_PART_BYTES, _PARTS_READ = 32 << 20, 2
_MOST_WAITING_BYTES, _RETRY_S = 32 << 20, 0.5
_INCIDENT_KINDS = "incident_handled", "incident_completed", "incident_revised"


class Journal:
    """The event files of one state folder. Any thread may call it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._writing, self._waiting = threading.Lock(), deque[tuple[int, bytes]]()
        self._waiting_bytes = self._lost = 0
        self._written = 0
        """How much of the first line that waits is in the file."""
        self._problem = ""
        self._is_closed = self._is_torn = False
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = os.open(folder, os.O_RDONLY)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._open()
        except BlockingIOError:
            os.close(self._lock)
            raise WrongState(f"another agent keeps its state in {folder}") from None
        except OSError as error:
            raise InvalidInput(f"--state: cannot use {folder}: {error.strerror}") from error

    def restore(self) -> tuple[list[Event], list[Incident]]:
        """Give the last events, and the last incidents, each as far as it got."""
        events, incidents = deque[Event](maxlen=KEPT_EVENTS), dict[tuple[int, int], Incident]()
        testbeds = 0
        for event in self._read():
            events.append(event)
            testbeds += event.HasField("testbed_created")
            if (kind := event.WhichOneof("kind")) in _INCIDENT_KINDS:
                incident = getattr(event, kind)
                incidents[testbeds, incident.id] = incident
                if len(incidents) > KEPT_INCIDENTS:
                    del incidents[next(iter(incidents))]
        return list(events), list(incidents.values())

    def write(self, event: Event) -> None:
        """Append an event. What the disk does not take waits in memory, and is tried again."""
        fields = json_format.MessageToDict(event, preserving_proto_field_name=True)
        line = json.dumps(fields, separators=(",", ":")).encode() + b"\n"
        with self._writing:
            if self._waiting and self._waiting_bytes + len(line) > _MOST_WAITING_BYTES:
                self._lost += 1
                return
            self._waiting.append((event.number, line))
            self._waiting_bytes += len(line)
            if not self._problem:  # Or else the next try is due already.
                self._drain()

    def warnings(self) -> list[str]:
        with self._writing:
            waiting, lost, problem = len(self._waiting), self._lost, self._problem
        behind = f"the journal in {self._folder} cannot be written: {problem}; "
        behind += f"it lacks {counted(waiting, 'event')}, which it will get once there is room"
        gone = f"the journal has lost {counted(lost, 'event')} for good, as too many were waiting"
        return [behind] * bool(problem) + [gone] * bool(lost)

    def close(self) -> None:
        with self._writing:
            self._is_closed = True
            self._drain()
            if self._waiting:
                _log.warning("warning: the journal lacks its last %d events", len(self._waiting))
            os.close(self._file)
            os.close(self._lock)

    def _drain(self) -> None:
        try:
            while self._waiting:
                self._write_first()
        except OSError as error:
            if not self._problem:
                _log.warning("warning: events from %d on wait: %s", self._waiting[0][0], error)
            self._problem = error.strerror or str(error)
            retry = threading.Timer(_RETRY_S, self._try_again)
            retry.daemon = True
            retry.start()
        else:
            self._problem = ""

    def _try_again(self) -> None:
        with self._writing:
            if not self._is_closed:
                self._drain()

    def _write_first(self) -> None:
        """Write the oldest waiting line, from where an earlier try stopped."""
        number, line = self._waiting[0]
        if self._is_torn:
            self._size += os.write(self._file, b"\n")
            self._is_torn = False
        if self._size > _PART_BYTES and not self._written:
            with contextlib.suppress(FileNotFoundError):  # An earlier try got this far.
                (self._folder / CURRENT).rename(self._folder / f"events-{number - 1:012}.jsonl")
            full = self._file
            self._open()
            os.close(full)
        while self._written < len(line):
            self._written += os.write(self._file, line[self._written :])
        self._waiting.popleft()
        self._size += len(line)
        self._waiting_bytes, self._written = self._waiting_bytes - len(line), 0

    def _open(self) -> None:
        self._file = os.open(self._folder / CURRENT, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o600)
        self._size = os.fstat(self._file).st_size
        self._is_torn = self._size > 0 and os.pread(self._file, 1, self._size - 1) != b"\n"

    def _read(self) -> Iterator[Event]:
        parts = [*sorted(self._folder.glob("events-*.jsonl")), self._folder / CURRENT]
        for part in parts[-_PARTS_READ:]:
            with part.open("rb") as file:
                for line in file:
                    with contextlib.suppress(ValueError, TypeError, json_format.ParseError):
                        event = json_format.Parse(line, Event(), ignore_unknown_fields=True)
                        if event.number:
                            yield event
