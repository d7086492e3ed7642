"""Watches one processor, and prints the start and the end of each time that it was not to be had.

It shares no code with Reknit. Its priority is above all of Reknit's, so their load is no stall.
"""

import os
import select
import sys
import time

TICK_S = 0.005


def main(processor, least_s):
    os.sched_setaffinity(0, {processor})
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(90))
    except PermissionError:
        return  # It would take the test's own load for a stall.
    due_s = time.monotonic() + TICK_S
    while not select.select([sys.stdin], [], [], TICK_S)[0]:  # It ends with its parent.
        if (now_s := time.monotonic()) - due_s >= least_s:
            print(due_s, now_s, flush=True)
        due_s = now_s + TICK_S


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
