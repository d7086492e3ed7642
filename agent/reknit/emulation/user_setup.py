"""Applies a user's `sysctls` and `setup` commands to a router or an endpoint."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from reknit.backends.base import Command, quoted
from reknit.backends.routers import Routers
from reknit.backends.shell import RouterShell
from reknit.dataplane.routers.process import RouterProcess
from reknit.errors import ReknitError
from reknit.kernel.namespaces import kernel_has_ipv6
from reknit.model import Setup

_DEADLINE_S = 60
# Docker would wait for what a command leaves running, and then break its pipe.
_BY_WAY_OF_A_FILE = """\
sh -c "$1" > "$2" 2>&1 && exit
code=$?
while IFS= read -r line || [ -n "$line" ]; do printf '%s\\n' "$line"; done < "$2"
exit $code
"""
_PLAIN_SYSCTL = re.compile(r"\s*sysctl(?: +-[qw]+)* +(net(?:\.[\w-]+)+)=([\w.-]+)\s*")


class UserSetup:
    def __init__(self, routers: Routers, shell: RouterShell, warn: Callable[[str], None]) -> None:
        self._routers, self._shell, self._warn = routers, shell, warn

    def apply(self, process: RouterProcess, name: str, setup: Setup, title: str) -> None:
        """Do all that comes before FRR. It blocks."""
        for setting, value in setup.sysctls:
            if kernel_has_ipv6() or not setting.startswith("net.ipv6."):
                self._set(process, setting, value)
        if setup.commands or process.workload.is_own:
            self._routers.open_settings(process)
        self.run(
            process, name, setup, title, slice(setup.frr.commands_before if setup.frr else None)
        )

    def run(self, process: RouterProcess, name: str, setup: Setup, title: str, part: slice) -> None:
        """Stop at the first command that fails, unless it begins with `-`."""
        for number, text in list(enumerate(setup.commands))[part]:
            try:
                self._run(process, name, number, text.removeprefix("-"))
            except ReknitError as error:
                is_gone = process.namespace.is_silent or process.namespace.closed
                if is_gone or not text.startswith("-"):
                    raise
                self._warn(f"{title}: {error}")

    def _set(self, process: RouterProcess, setting: str, value: str) -> None:
        path = Path("/proc/sys", setting.translate(str.maketrans("./", "/.")))
        try:
            process.namespace.visit(partial(_write, path, value))
        except OSError as error:
            is_unknown = isinstance(error, FileNotFoundError)
            reason = "its namespace has no such setting" if is_unknown else error.strerror
            raise ReknitError(f"sysctl {setting} cannot be {quoted(value)!r}: {reason}") from None

    def _run(self, process: RouterProcess, name: str, number: int, text: str) -> None:
        argv: tuple[str, ...] = "sh", "-c", text
        if process.container:
            argv = "sh", "-c", _BY_WAY_OF_A_FILE, "sh", text, f"/dev/shm/reknit-setup-{number}"
        outcome = self._shell.run(process, name, Command(argv, os.curdir), "", _DEADLINE_S)
        if not outcome.exit_code:
            return
        if process.container and (plain := _PLAIN_SYSCTL.fullmatch(text)):
            self._set(process, *plain.groups())  # AppArmor forbids it, or the image has no sysctl.
            return
        end = f"ended with exit code {outcome.exit_code}"
        if outcome.is_overdue:
            end = f"did not end in {_DEADLINE_S} s (`&` leaves a program running)"
        said = quoted(outcome.output)
        title = text.partition("\n")[0].removeprefix("# ") if text.startswith("# ") else text
        raise ReknitError(f"setup command `{quoted(title)}` {end}" + (f": {said}" if said else ""))


def _write(path: Path, value: str) -> None:
    with open(os.open(path, os.O_WRONLY), "wb", buffering=0) as setting:
        setting.write(f"{value}\n".encode())
