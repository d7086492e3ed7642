import socket
import sys

import pytest

from reknit.dataplane.instruments import goodput_process
from reknit.dataplane.instruments.goodput_process import steady_bps
from reknit.kernel import sockets

MS = 1_000_000


@pytest.mark.parametrize(
    ("arrival_ms", "expected_bps"),
    [(range(3, 1000, 70), 1000 * 8 / 0.07), (range(0, 500, 10), 400_000), ([], 0), ([5], 8000)],
)
def test_goodput_is_exact_for_a_steady_flow_and_counts_a_dead_spell(arrival_ms, expected_bps):
    arrivals = [(ms * MS, 1000) for ms in arrival_ms]
    assert steady_bps(arrivals, [], 0, 1000 * MS) == pytest.approx(expected_bps)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's socket options")
@pytest.mark.parametrize("buffer_bytes", [2048, 200_000])
def test_what_a_full_receiver_drops_is_put_down_to_the_machine(buffer_bytes):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver, receiver.dup() as sender:
        receiver.setblocking(False)
        sockets.stamp_arrivals(receiver)
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer_bytes)
        receiver.bind(("127.0.0.1", 0))
        sender.connect(receiver.getsockname())
        test = goodput_process.Test(receiver, None, [sender], 1e6)
        (goodput,) = goodput_process.run([test], 50 * MS)
        assert test.overflowed() == (buffer_bytes == 2048)
        assert goodput.machine_lagged or not test.overflowed()
