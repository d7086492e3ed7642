"""Gathers what a run keeps beside its result: the logs, and the files in REKNIT_OUT."""

import contextlib
import itertools
import os
import stat
from pathlib import Path

from reknit.experiments.saving import file_name
from reknit.testbed.queries import read_logs
from reknit.testbed.testbed import Testbed
from reknit.wording import logs_text

_MOST_BYTES, _MOST_FILES = 256 << 20, 10_000


class Evidence:
    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        """By their paths in the run's folder."""
        self._bytes = 0

    def take_logs(self, testbed: Testbed) -> None:
        logs = sorted(read_logs(testbed), key=lambda log: (log.network, log.member))
        for member, own in itertools.groupby(logs, lambda log: (log.network, log.member)):
            self.files[f"logs/{file_name(*member)}.log"] = logs_text(list(own)).encode()

    def take_files(self, testbed: Testbed, network: str | None = None) -> None:
        """Take those of one network, or of all."""
        for member, folder in testbed.live("keep files").access.out_folders().items():
            if network in (None, member[0]) and not self._take(folder, file_name(*member)):
                limit = f"{_MOST_FILES:,} files and {_MOST_BYTES >> 20} MB"
                testbed.records.warn(
                    f"files of {'/'.join(member)} are left out: a run keeps {limit}"
                )

    def _take(self, folder: Path, name: str) -> bool:
        """Return whether all had room. Links are not followed: they lead to the agent's files."""
        is_whole = True
        with contextlib.suppress(OSError):  # Its router has just gone.
            for parent, _, names, parent_fd in os.fwalk(folder):
                for each in sorted(set(names) - {".frr.log"}):
                    path = Path("files", name, Path(parent).relative_to(folder), each)
                    with contextlib.suppress(OSError):
                        flags = os.O_NOFOLLOW | os.O_NONBLOCK
                        is_whole &= self._take_file(os.open(each, flags, dir_fd=parent_fd), path)
        return is_whole

    def _take_file(self, descriptor: int, path: Path) -> bool:
        with open(descriptor, "rb") as file:
            if not stat.S_ISREG((status := os.fstat(descriptor)).st_mode):
                return True
            if self._bytes + status.st_size > _MOST_BYTES or len(self.files) >= _MOST_FILES:
                return False
            self._bytes += status.st_size
            self.files[os.fsencode(path).decode(errors="backslashreplace")] = file.read(
                status.st_size
            )
        return True
