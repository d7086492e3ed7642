"""Starts FRR in a router, and asks it questions. All of it blocks."""

import re
from collections.abc import Sequence

from reknit.backends.base import Command
from reknit.backends.docker.container_spec import MOST_OPEN_FILES
from reknit.backends.shell import RouterShell, quoted
from reknit.dataplane.routers.process import Placed
from reknit.dataplane.routers.wiring import Wiring
from reknit.errors import ReknitError
from reknit.model import FrrConfig, Ospf
from reknit.routing.frr import frr_config
from reknit.routing.protocols import bgp, isis, ospf

_LOADING_S, _SLOWEST_BYTES_A_SECOND = 60, 5000
_PREPARE = f"""\
[ "$(ulimit -n)" -le {MOST_OPEN_FILES} ] 2> /dev/null || ulimit -n {MOST_OPEN_FILES}
for daemon in zebra $1; do
  test -x /usr/lib/frr/$daemon || {{ echo "/usr/lib/frr/$daemon is missing: install frr"; exit 1; }}
done
mkdir -p /run/frr && cd /run/frr || exit
chown frr:frr . || {{ echo "FRR needs root, and its user frr"; exit 1; }}
"""
# On a busy machine bfdd would miss its turns, and take working links down.
_PUT_BFD_FIRST = 'chrt -f -p 1 "$(cat bfdd.pid 2> /dev/null)" > /dev/null 2>&1 || :'
# The configurations are arguments or input, so that the shell never reads them as code.
_START_OSPF = f"""{_PREPARE}\
printf '%s\n' "$2" > ospfd.conf; printf '%s\n' "$3" > bfdd.conf; : > zebra.conf
printf '%s\n' "$4" > ospf6d.conf
for daemon in zebra ${{3:+bfdd}} $1; do
  /usr/lib/frr/$daemon -d -P 0 -f /run/frr/$daemon.conf > $daemon.log 2>&1 < /dev/null ||
    {{ cat $daemon.log; exit 1; }}
done
{_PUT_BFD_FIRST}
"""
_START_BLANK = f"""{_PREPARE}\
cat > frr.conf || exit
test -d /var/log/frr || {{ mkdir -p /var/log/frr && chown frr:frr /var/log/frr; }}
needed=$1 listed=$2 profile=$3 most_paths=$4
start() {{
  /usr/lib/frr/$1 -d -P 0 -F $profile ${{most_paths:+-e $most_paths}} > $1.log 2>&1 < /dev/null
}}
test -x /usr/lib/frr/mgmtd && needed="mgmtd $needed"
for daemon in zebra $needed; do
  start $daemon || {{ echo "$daemon:"; cat $daemon.log; exit 1; }}
  most_paths=  # Only zebra takes it.
done
for daemon in $listed; do
  start $daemon || echo "without $daemon:" $(cat $daemon.log)
done
{_PUT_BFD_FIRST}
"""
_GENERATORS = {"bgp": bgp.configuration, "isis": isis.configuration}
_NO_BATCHES = "XFRR_end_configuration"
_WITHOUT = re.compile(r"^without (\w+):(.*)", re.M)


class Frr:
    def __init__(self, shell: RouterShell) -> None:
        self._shell = shell

    def _start_ospf(self, placed: Placed, wiring: Wiring, timers: Ospf) -> None:
        """Each daemon reads a file of its own, which is quicker than vtysh."""
        ospfd = ospf.ospfd_configuration(wiring, placed.name, timers)
        ospf6d = ospf.ospf6d_configuration(wiring, placed.name, timers)
        daemons, bfdd = "ospfd ospf6d" if ospf6d else "ospfd", ospf.bfdd_configuration(timers)
        start = Command(("sh", "-c", _START_OSPF, "sh", daemons, ospfd, bfdd, ospf6d))
        self._shell.run(placed.process, placed.name, start).or_raise("FRR did not start")

    def start_generated(self, placed: Placed, wiring: Wiring, timers: Ospf) -> None:
        routing = placed.process.workload.routing
        if routing == "ospf":
            self._start_ospf(placed, wiring, timers)
            return
        text = _GENERATORS[routing](wiring, placed.name, timers)
        # One path at a time: a probe stream would see only one of several.
        self.start(placed, FrrConfig(f"the generated configuration for {routing}", text), "1")

    def start(self, placed: Placed, config: FrrConfig, most_paths: str = "") -> dict[str, str]:
        """Run an integrated configuration. Say why daemons that it can do without did not start."""
        needed, text = frr_config.needed_daemons(config.text), config.text
        listed = [each for each in config.daemons if each not in ("zebra", *needed)]
        arguments = " ".join(needed), " ".join(listed), frr_config.profile(text), most_paths
        start = Command(("sh", "-c", _START_BLANK, "sh", *arguments))
        started = self._shell.run(placed.process, placed.name, start, f"{text}\n", _LOADING_S)
        said = started.or_raise("FRR did not start")
        load = Command(("vtysh", "-f", "/run/frr/frr.conf"))
        deadline_s = _LOADING_S + len(text) / _SLOWEST_BYTES_A_SECOND
        loaded = self._shell.run(placed.process, placed.name, load, "", deadline_s)
        rejections = frr_config.rejections(config, loaded.output)
        if whole := frr_config.rejection_of_batch(config, loaded.output):
            # FRR names no line of a batch, so it is given them again, one by one.
            again = Command(("vtysh", "-f", "/run/frr/unbatched.conf"))
            write = Command(("sh", "-c", "cat > /run/frr/unbatched.conf"))
            self._shell.run(placed.process, placed.name, write, f"{_NO_BATCHES}\n{text}\n")
            words = self._shell.run(placed.process, placed.name, again, "", _LOADING_S).output
            rejections = frr_config.rejections(config, words, 1) or rejections or whole
        if rejections:
            raise ReknitError(rejections)
        loaded.or_raise(f"FRR did not take {config.file}")
        return {daemon: quoted(reason) for daemon, reason in _WITHOUT.findall(said)}

    def ask(self, placed: Placed, questions: Sequence[str], daemon: str = "") -> dict[str, str]:
        """Give the answer to each. One vtysh takes them all, since it is slow to start."""
        options = [word for question in questions for word in ("-c", question)]
        vtysh = Command(("vtysh", "-E", *(("-d", daemon) if daemon else ()), *options))
        said = self._shell.run(placed.process, placed.name, vtysh)
        echo = rf"^.*# ({'|'.join(map(re.escape, questions))})$"
        parts = re.split(echo, said.or_raise("vtysh did not answer"), flags=re.M)
        return dict.fromkeys(questions, "") | dict(zip(parts[1::2], parts[2::2], strict=True))
