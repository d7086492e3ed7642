"""Sends numbered UDP packets between routers until its input ends. It uses nothing of Reknit's."""

import contextlib
import ctypes
import json
import os
import select
import socket
import struct
import sys
import time
from array import array

PORT, LONGEST_S, IN_FLIGHT_S = 40404, 900, 0.1
PACKET = struct.Struct("!II")


def enter(pid, kind):
    with open(f"/proc/{pid}/ns/{kind}") as namespace:
        if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), 0):
            raise OSError(ctypes.get_errno(), f"cannot enter the {kind} namespace of {pid}")


def open_sockets(pid, sources):
    """Give a receiver, and a sender for each address, whether or not it is here yet."""
    enter(pid, "net")
    receiver, senders = socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK), {}
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
    receiver.bind(("", PORT))
    for source in sources:
        senders[source] = socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        senders[source].setsockopt(socket.SOL_IP, 15, 1)  # IP_FREEBIND
        senders[source].bind((source, 0))
    return receiver, senders


def gaps(sent_s, heard):
    """Give each run of losses: the last packet before it, its first, its last, and the next.

    What waited in a queue when its link was cut is lost too, but the dark began with the cut.
    """
    found, before = [], None
    for number in range(len(sent_s)):
        if heard[number]:
            if before is not None and number > before + 1:
                first_s = min(max(sent_s[before + 1], heard[before]), sent_s[number - 1])
                found.append([sent_s[before], first_s, sent_s[number - 1], sent_s[number]])
            before = number
    if before is None:
        return [[sent_s[0], sent_s[0], sent_s[-1], None]]
    if before < len(sent_s) - 1:
        found.append([sent_s[before], max(sent_s[before + 1], heard[before]), sent_s[-1], None])
    return found


def main():
    streams, interval_s = json.loads(sys.stdin.readline())
    pids = {pid for stream in streams for pid in (*stream["senders"], *stream["receivers"])}
    if os.readlink(f"/proc/{min(pids)}/ns/user") != os.readlink("/proc/self/ns/user"):
        enter(min(pids), "user")
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    sockets = {
        pid: open_sockets(pid, {each["source"] for each in streams if pid in each["senders"]})
        for pid in pids
    }
    ways = [
        [(sockets[pid][1][stream["source"]], (stream["target"], PORT)) for pid in stream["senders"]]
        for stream in streams
    ]
    receivers = [receiver for receiver, _ in sockets.values()]
    sent_s, heard = [], [array("d") for _ in streams]

    def receive():
        for receiver in select.select(receivers, [], [], 0)[0]:
            try:
                while True:
                    stream, number = PACKET.unpack(receiver.recv(64))
                    heard[stream][number] = time.monotonic()
            except BlockingIOError:
                pass

    due_s = time.monotonic()
    end_s = due_s + LONGEST_S
    while not select.select([sys.stdin], [], [], max(0, due_s - time.monotonic()))[0]:
        sent_s.append(time.monotonic())
        for stream, senders in enumerate(ways):
            heard[stream].append(0)
            for sender, target in senders:
                try:  # noqa: SIM105
                    sender.sendto(PACKET.pack(stream, len(sent_s) - 1), target)
                except OSError:
                    pass
        receive()
        if len(sent_s) == 5:
            print("sending", flush=True)
        if (due_s := max(due_s + interval_s, time.monotonic())) > end_s:
            break
    time.sleep(IN_FLIGHT_S)
    receive()
    print(json.dumps([gaps(sent_s, each) for each in heard]))


if __name__ == "__main__":
    main()
