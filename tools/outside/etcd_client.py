"""Writes to etcd every 20 ms until its input ends, and prints the longest time without success.

It shares no code with Reknit or the example's checks. Its arguments are the members' addresses.
"""

import contextlib
import http.client
import itertools
import select
import sys
import threading
import time

successes = []


def write(address):
    with (
        contextlib.suppress(OSError, http.client.HTTPException),
        contextlib.closing(http.client.HTTPConnection(address, 2379, timeout=0.15)) as connection,
    ):
        connection.request("POST", "/v3/kv/put", '{"key": "b3V0c2lkZQ=="}')
        if connection.getresponse().status == 200:
            successes.append(time.monotonic())


for turn in range(3000):
    if select.select([sys.stdin], [], [], 0.02)[0]:
        break
    threading.Thread(target=write, args=[sys.argv[1 + turn % len(sys.argv[1:])]]).start()
times = sorted(successes)
print(max(later - earlier for earlier, later in itertools.pairwise(times)))
