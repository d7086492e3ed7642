"""UDP streams from outside the product, as an oracle for what the traffic suffered."""

import contextlib
import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple


class Gap(NamedTuple):
    """When four packets were sent, on the monotonic clock."""

    before_s: float
    first_lost_s: float
    last_lost_s: float
    after_s: float | None
    way: int
    """0 from the first router to the second, and 1 back."""

    @property
    def least_ms(self):
        return 1000 * (self.last_lost_s - self.first_lost_s)

    @property
    def most_ms(self):
        return 1000 * ((self.after_s or self.last_lost_s) - self.before_s)


@contextlib.contextmanager
def streaming(client, *pairs, interval_ms=1):
    """Stream both ways between pairs such as ("red", "a", "b").

    Give a dict that has each pair's gaps once the block is over. A standby sends and receives for
    any router that it takes over from.
    """
    testbed, streams, gaps = client.testbed(without_incidents=True), [], {}
    networks = {network.name: network for network in testbed.networks}
    pids = {(each.network, each.router): each.pid for each in testbed.processes}
    for name, *ends in pairs:
        addresses = {router.name: router.address for router in networks[name].routers}
        standbys = [pids[name, standby.name] for standby in networks[name].standbys]
        streams += [
            {
                "source": addresses[a],
                "target": addresses[b],
                "senders": [pids[name, a], *standbys],
                "receivers": [pids[name, b], *standbys],
            }
            for a, b in (ends, ends[::-1])
        ]
    command = [sys.executable, "-I", str(Path(__file__).with_name("stream_process.py"))]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        print(json.dumps([streams, interval_ms / 1000]), file=process.stdin, flush=True)
        assert process.stdout.readline() == "sending\n"
        try:
            yield gaps
        finally:
            process.stdin.close()
            found = json.loads(process.stdout.read())
    for pair, there, back in zip(pairs, found[::2], found[1::2], strict=True):
        both = [*(Gap(*gap, 0) for gap in there), *(Gap(*gap, 1) for gap in back)]
        gaps[pair] = sorted(both, key=lambda gap: gap.before_s)


def worst_ms(gaps):
    return max((gap.most_ms for each in gaps.values() for gap in each), default=0)
