"""Sends numbered UDP packets one way, and lists all that arrive. It uses nothing of Reknit's."""

import contextlib
import json
import os
import socket
import struct
import sys
import time

from outside.stream_process import PORT, enter, open_sockets

_SO_TIMESTAMPNS = 35
PACKET = struct.Struct("!Id")


def main():
    sender_pid, receiver_pid, source, target, count, interval_s, size, wait_s = json.loads(
        sys.argv[1]
    )
    if os.readlink(f"/proc/{sender_pid}/ns/user") != os.readlink("/proc/self/ns/user"):
        enter(sender_pid, "user")
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    sender = open_sockets(sender_pid, [source])[1][source]
    receiver, arrivals = open_sockets(receiver_pid, [])[0], []
    receiver.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)

    def receive_until(end_s):
        while True:
            with contextlib.suppress(BlockingIOError):
                while True:
                    data, ((_, _, stamp),), _, _ = receiver.recvmsg(2000, 64)
                    seconds, nanoseconds = struct.unpack("@ll", stamp)
                    arrivals.append([*PACKET.unpack_from(data), seconds + nanoseconds / 1e9])
            if (left_s := end_s - time.monotonic()) <= 0:
                return
            time.sleep(min(left_s, 0.01))

    print("sending", flush=True)
    start_s = time.monotonic()
    for number in range(count):
        receive_until(start_s + number * interval_s)
        with contextlib.suppress(OSError):
            sender.sendto(PACKET.pack(number, time.time()).ljust(size, b"\0"), (target, PORT))
    receive_until(time.monotonic() + wait_s)
    print(json.dumps(arrivals))


if __name__ == "__main__":
    main()
