"""Outside instruments for delay: a train of numbered packets, ping, and TCP by iperf3."""

import contextlib
import json
import re
import shutil
import subprocess
import sys
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple
from unittest import SkipTest

from outside.addresses import address_of


class Arrival(NamedTuple):
    number: int
    sent_s: float
    arrived_s: float

    @property
    def delay_ms(self):
        return 1000 * (self.arrived_s - self.sent_s)


@contextlib.contextmanager
def train(client, count, interval_ms=1, ends="ab", size=12, wait_s=0.5):
    """Send between two routers of red. Give a list that has the arrivals once the block is over."""
    pids = {each.router: each.pid for each in client.testbed().processes if each.network == "red"}
    addresses = [address_of(client, f"red/{end}") for end in ends]
    order = json.dumps([*map(pids.get, ends), *addresses, count, interval_ms / 1000, size, wait_s])
    command, arrivals = [sys.executable, "-m", "outside.train_process", order], []
    options = {"stdout": subprocess.PIPE, "text": True, "cwd": Path(__file__).parent.parent}
    with subprocess.Popen(command, **options) as process:
        assert process.stdout.readline() == "sending\n"
        yield arrivals
        arrivals += (Arrival(*each) for each in json.loads(process.stdout.read()))


def arrivals_of(client, count, **options):
    with train(client, count, **options) as arrivals:
        pass
    return arrivals


def overtaken(arrivals):
    """List the packets that came after a later one, as RFC 4737 counts them."""
    highest = accumulate((each.number for each in arrivals), max)
    return [each.number for each, top in zip(arrivals, highest, strict=True) if each.number < top]


def longest_silence_ms(arrivals):
    return 1000 * max(b.arrived_s - a.arrived_s for a, b in pairwise(arrivals))


def _need(tool):
    """This skips a test, and stops a benchmark."""
    if not shutil.which(tool):
        raise SkipTest(f"{tool} is not installed")


def round_trips_ms(client, count=15, interval_s=0.02):
    _need("ping")
    command = ["ping", "-nc", str(count), "-i", str(interval_s), address_of(client, "red/b")]
    return [*map(float, re.findall(r"time=([\d.]+)", client.exec(command, router="red/a").stdout))]


def tcp_mbps(client, seconds=4, skipped=2):
    _need("iperf3")
    serve = "iperf3 -s1 >/dev/null 2>&1 & until ss -ltn | grep -q 5201; do sleep 0.05; done"
    client.exec(["timeout", "10", "sh", "-c", serve], router="red/b")
    command = ["iperf3", "-Jc", address_of(client, "red/b"), "-t", str(seconds), "-O", str(skipped)]
    report = json.loads(client.exec(command, router="red/a").stdout)
    return report["end"]["sum_received"]["bits_per_second"] / 1e6
