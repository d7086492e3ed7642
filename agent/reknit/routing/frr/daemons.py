"""Starts FRR in a router, and asks it questions. All of it blocks."""

import re
import time
from collections.abc import Container, Sequence
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

from reknit.backends.base import Command, quoted
from reknit.backends.docker.container_spec import MOST_OPEN_FILES
from reknit.backends.routers import OUT_FOLDER
from reknit.backends.shell import RouterShell
from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.process import Placed
from reknit.errors import ReknitError
from reknit.model import FrrConfig
from reknit.routing.frr import bfd, frr_config
from reknit.routing.protocol import Answers, Daemon
from reknit.routing.protocols import PROTOCOLS

DAEMONS = {each.name: each for protocol in PROTOCOLS.values() for each in protocol.daemons}
"""Those that can be asked whether they have settled."""
DAEMONS[bfd.DAEMON.name] = bfd.DAEMON

_LOADING_S, _SLOWEST_BYTES_A_SECOND = 60, 5000
LOG = f"{OUT_FOLDER}/.frr.log"
# The configuration is its input, so that the shell never reads it as code.
_START = f"""\
[ "$(ulimit -n)" -le {MOST_OPEN_FILES} ] 2> /dev/null || ulimit -n {MOST_OPEN_FILES}
needed=$1 listed=$2 profile=$3 most_paths=$4 modules=$5
for folder in /usr/libexec/frr /usr/lib/frr; do test -x $folder/zebra && break; done
for daemon in zebra $needed; do
  test -x $folder/$daemon || {{ echo "$folder/$daemon is missing: install frr"; exit 1; }}
done
mkdir -p /run/frr && cd /run/frr || exit
chown frr:frr . || {{ echo "FRR needs root, and its user frr"; exit 1; }}
cat > frr.conf || exit
test -d /var/log/frr || {{ mkdir -p /var/log/frr && chown frr:frr /var/log/frr; }}
run() {{
  [ $1 = zebra ] && set -- "$@" ${{most_paths:+-e $most_paths}}
  $folder/"$@" -d -P 0 -F $profile --log file:{LOG} --log-level info > $1.log 2>&1 < /dev/null
}}
start() {{
  options=
  for module in $modules; do
    case $module in $1:*) options="$options -M ${{module#*:}}";; esac
  done
  if [ -n "$options" ]; then
    run $1 $options && return
    echo "without$options in $1: $(head -n 1 $1.log)"
  fi
  run $1
}}
# The others look for mgmtd as they start. They would be configured late if it were not there.
for daemon in $(test -x $folder/mgmtd && echo mgmtd) zebra $needed; do
  start $daemon || {{ echo "$daemon:"; cat $daemon.log; exit 1; }}
done
for daemon in $listed; do
  start $daemon || echo "without $daemon: "$(cat $daemon.log)
done
# On a busy machine bfdd would miss its turns, and take working links down.
chrt -f -p 1 "$(cat bfdd.pid 2> /dev/null)" > /dev/null 2>&1 || :
"""
_MOST_TRIES, _LINES_AN_ARGUMENT = 30, 200
_WITHOUT = re.compile(r"^without (.*?): (.*)", re.M)


class Started(NamedTuple):
    text: str
    """Its configuration."""
    at_s: float
    """On the monotonic clock."""


def _typing(lines: Sequence[str]) -> Command:
    parts = (lines[at : at + _LINES_AN_ARGUMENT] for at in range(0, len(lines), _LINES_AN_ARGUMENT))
    options = (word for part in parts for word in ("-c", "\n".join(part)))
    return Command(("vtysh", "-E", "-c", "configure terminal", *options))


class Frr:
    def __init__(self, shell: RouterShell) -> None:
        self._shell = shell
        self.started = WeakKeyDictionary[Placed, Started]()

    def start(self, overlay: Overlay, placed: Placed) -> list[str]:
        """Start a router's daemons, if it has any. Say what they run without, and why."""
        router = overlay.network.routers[placed.name]
        if timers := router.workload.timers:
            routing = router.workload.routing
            lines = bfd.profile(timers.bfd_interval_ms) if timers.bfd_interval_ms else []
            lines += PROTOCOLS[routing].configuration(overlay.wiring, placed.name, timers)
            config = FrrConfig(f"the generated configuration for {routing}", "\n".join(lines))
            # One path at a time: a probe stream would see only one of several.
            return self._run(placed, config, most_paths="1")
        return self._run(placed, router.setup.frr) if router.setup.frr else []

    def _run(self, placed: Placed, config: FrrConfig, most_paths: str = "") -> list[str]:
        run, text = partial(self._shell.run, placed.process, placed.name), config.text
        # Without staticd, a route that is typed in later would be dropped without a word.
        needed = [*dict.fromkeys(["staticd", *frr_config.needed_daemons(text)])]
        listed = [each for each in config.daemons if each not in ("zebra", *needed)]
        arguments = " ".join(needed), " ".join(listed), frr_config.profile(config), most_paths
        start = Command(("sh", "-c", _START, "sh", *arguments, " ".join(config.modules)))
        said = run(start, f"{text}\n", _LOADING_S).or_raise("FRR did not start")
        lacks = [f"{what}: {quoted(why)}" for what, why in _WITHOUT.findall(said)]
        deadline_s = _LOADING_S + len(text) / _SLOWEST_BYTES_A_SECOND
        loaded = run(Command(("vtysh", "-f", "/run/frr/frr.conf")), "", deadline_s)
        found = frr_config.rejected_lines(loaded.output)
        if reason := frr_config.batch_failure(loaded.output):
            # FRR drops such a batch whole and names no line, so it is given them one by one.
            found |= self._type_in(placed, text, found, deadline_s) or {0: reason}
        if newer := frr_config.lines_if_known(text):
            run(_typing(newer))
        rejections = frr_config.rejections(config, found)
        if rejections and not config.may_reject:
            raise ReknitError(rejections)
        if loaded.is_overdue or not rejections:
            loaded.or_raise(f"FRR did not take {config.file}")
        self.started[placed] = Started(text, time.monotonic())
        return lacks + [f"a part of its configuration: {rejections}"] * bool(rejections)

    def _type_in(
        self, placed: Placed, text: str, known: Container[int], deadline_s: float
    ) -> dict[int, str]:
        """Give the reason for each line that fails. At each, vtysh ends and must begin again."""
        lines = [
            "!" if number in known or line.strip() in ("", "end") else line
            for number, line in enumerate(text.split("\n"), 1)
        ]
        found = {}
        for _ in range(_MOST_TRIES):
            typed = self._shell.run(placed.process, placed.name, _typing(lines), "", deadline_s)
            answers = re.split(r"(?m)^\S*\(config[^)]*\)# .*$", typed.output)
            if not typed.exit_code or not 0 < (number := len(answers) - 1) <= len(lines):
                break
            if reason := frr_config.batch_failure(answers[-1]):
                found[number] = reason
            lines[number - 1] = "!"
        return found

    def ask(self, placed: Placed, daemons: Sequence[Daemon]) -> Answers:
        """Put the daemons' questions. One vtysh takes them all, since it is slow to start."""
        questions = [question for each in daemons for question in each.questions]
        options = [word for question in questions for word in ("-c", question)]
        only = ("-d", daemons[0].name) if len(daemons) == 1 else ()
        vtysh = Command(("vtysh", "-E", *only, *options))
        said = self._shell.run(placed.process, placed.name, vtysh)
        echo = rf"^.*# ({'|'.join(map(re.escape, questions))})$"
        parts = re.split(echo, said.or_raise("vtysh did not answer"), flags=re.M)
        return dict.fromkeys(questions, "") | dict(zip(parts[1::2], parts[2::2], strict=True))
