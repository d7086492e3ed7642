"""Takes each processor away now and then, as a busy host does. It needs root."""

import argparse
import os
import random
import time

PRIORITY = 50
"""Above that of the probes."""


def stall(processor: int, start_s: float, arguments: argparse.Namespace) -> None:
    os.sched_setaffinity(0, {processor})
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    draw, parent = random.Random(f"{arguments.seed}/{processor}"), os.getppid()
    while time.monotonic() < start_s + arguments.seconds and os.getppid() == parent:
        time.sleep(draw.expovariate(1000 / arguments.pause_ms))
        until_s = time.monotonic() + draw.uniform(*arguments.stall_ms) / 1000
        while time.monotonic() < until_s:
            pass


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, required=True)
    parser.add_argument("--stall-ms", type=float, nargs=2, default=(20, 80))
    parser.add_argument("--pause-ms", type=float, default=300, help="the mean, on each processor")
    parser.add_argument("--seed", type=int, default=0)
    arguments, start_s = parser.parse_args(), time.monotonic()
    processors = os.sched_getaffinity(0)
    for processor in processors:
        if not os.fork():
            stall(processor, start_s, arguments)
            os._exit(0)
    raise SystemExit(any(os.wait()[1] for _ in processors))


if __name__ == "__main__":
    main()
