"""tcpdump at both ends of a UDP flow, as an oracle that knows nothing of its payload."""

import base64
import contextlib
import struct
import time
from collections import Counter
from itertools import groupby

from support.system import eventually, need


class Crossing:
    """The datagrams that left one end, in order, and how often each reached the other."""

    def read(self, sent_file, received_file):
        self.sent, arrivals = list(_datagrams(sent_file)), list(_datagrams(received_file))
        self.counts = Counter(payload for _, payload in arrivals)
        self.arrived_s = {payload: at_s for at_s, payload in reversed(arrivals)}
        places = {payload: place for place, (_, payload) in enumerate(self.sent)}
        self.order = [places[p] for p in dict.fromkeys(p for _, p in arrivals) if p in places]

    @property
    def lost(self):
        return sum(not self.counts[payload] for _, payload in self.sent)

    @property
    def duplicates(self):
        return sum(count - 1 for count in self.counts.values())

    @property
    def out_of_order(self):
        late, newest = 0, -1
        for place in self.order:
            late, newest = late + (place < newest), max(newest, place)
        return late

    @property
    def gaps(self):
        """Give each run of losses as its count, and the ms between the arrivals around it."""
        found, payloads = [], [payload for _, payload in self.sent]
        for is_there, run in groupby(range(len(payloads)), lambda at: payloads[at] in self.counts):
            if not is_there:
                places = list(run)
                around = (payloads[places[0] - 1], payloads[places[-1] + 1])
                before_s, after_s = map(self.arrived_s.get, around)
                found.append((len(places), 1000 * (after_s - before_s)))
        return found


def _datagrams(path):
    data, offset = path.read_bytes(), 24
    while offset + 16 <= len(data):
        seconds, micros, length, _ = struct.unpack_from("=4I", data, offset)
        frame = data[offset + 16 : offset + 16 + length]
        yield seconds + micros / 1e6, frame[42 if frame[12:14] == b"\x08\x00" else 62 :]
        offset += 16 + length


@contextlib.contextmanager
def tapping(client, folder, sender, receiver, port=61000):
    """Give a Crossing that is filled once the block is over. It is for endpoints on `netns`."""
    need("tcpdump")
    crossing, files, pids = Crossing(), {}, {}

    def said(place, script):
        return client.exec(["sh", "-c", script], router=place).stdout

    for place in (receiver, sender):
        options = "-Z root -i eth0 -s 100 -B 16384 --immediate-mode -U -w /tmp/tap"
        pids[place] = said(place, f"tcpdump {options} udp port {port} >/dev/null 2>&1 & echo $!")
        eventually(lambda place=place: said(place, "find /tmp/tap -size +1000c"))
    try:
        yield crossing
    finally:
        for place in (sender, receiver):
            said(place, f"kill {int(pids[place])}")
            time.sleep(0.3)
    for place in (sender, receiver):
        files[place] = folder / f"{place.replace('/', '-')}.pcap"
        files[place].write_bytes(base64.b64decode(said(place, "base64 /tmp/tap")))
    crossing.read(files[sender], files[receiver])
