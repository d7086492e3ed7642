"""`reknit forward`, between real servers in routers and real clients on loopback."""

import contextlib
import hashlib
import os
import queue
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from outside.addresses import address_of
from reknit.errors import InvalidInput, NotFound, WrongState
from support.scenarios import CRASH_B, NODE_B, pair, ring
from support.system import REKNIT, eventually, need, reknit

slow = pytest.mark.slow

SERVER = """
import hashlib, socket, sys, threading

def serve(peer):
    order = peer.recv(1)
    if order == b"h":  # It answers only once the other side has finished.
        peer.sendall(hashlib.sha256(peer.makefile("rb").read()).digest())
    elif order == b"f":  # It finishes first, and then listens on.
        peer.shutdown(socket.SHUT_WR)
        heard.append(peer.makefile("rb").read())
    elif order == b"?":
        peer.sendall(b"".join(heard))
    elif order == b"z":  # It floods, and reads nothing.
        for _ in range(4096):
            peer.sendall(bytes(65536))
    else:
        peer.sendall(order)
        peer.recv(1)
    peer.close()

heard, family = [], socket.AF_INET6 if ":" in sys.argv[1] else socket.AF_INET
listener = socket.create_server((sys.argv[1], int(sys.argv[2])), family=family)
while True:
    threading.Thread(target=serve, args=listener.accept()[:1]).start()
"""


def start(client, port, *command, place="red/b"):
    need("ss")
    script = f'"$@" >/dev/null 2>&1 & until ss -ltn | grep -q ":{port} "; do sleep 0.02; done'
    done = client.exec(["sh", "-c", script, "sh", *command], router=place, timeout_s=20)
    assert done.exit_code == 0


def serve(client, address="127.0.0.1", port=7000, **place):
    start(client, port, sys.executable, "-Sc", SERVER, address, str(port), **place)


def connect(port, order):
    connection = socket.create_connection(("127.0.0.1", port), 10)
    connection.sendall(order)
    return connection


def answer(port, order, data=b""):
    with connect(port, order) as connection, connection.makefile("rb") as reply:
        connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)
        return reply.read()


def sockets_held(agent_pid, router_pid):
    """Count the agent's TCP sockets in a router's namespace. Give a function that does so later."""
    with open(f"/proc/{router_pid}/net/tcp") as table:
        inside = {f"socket:[{line.split()[9]}]" for line in table}

    def count():
        links = set()
        for name in os.listdir(f"/proc/{agent_pid}/fd"):
            with contextlib.suppress(OSError):
                links.add(os.readlink(f"/proc/{agent_pid}/fd/{name}"))
        return len(links & inside)

    return count


def pid_of(client, router="b"):
    return next(each.pid for each in client.testbed().processes if each.router == router)


@contextlib.contextmanager
def forwarding(client, *words):
    command = [*REKNIT, "forward", "--agent", client.address, *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            process.port = int(process.stdout.readline().split()[1].removeprefix("127.0.0.1:"))
            yield process
        finally:
            process.kill()


def test_connections_run_at_once_and_either_side_may_finish_first(live):
    live.create_testbed(ring())
    serve(live)
    uploads = [os.urandom(300_000) for _ in range(8)]
    with live.forward("red/b", 7000) as port, connect(port, b"w") as idle:
        with ThreadPoolExecutor(8) as pool:
            digests = list(pool.map(lambda data: answer(port, b"h", data), uploads))
        assert digests == [hashlib.sha256(data).digest() for data in uploads]
        with connect(port, b"f") as connection:
            assert connection.recv(1) == b""
            connection.sendall(b"still heard")
        assert eventually(lambda: answer(port, b"?")) == b"still heard"
        assert idle.recv(1) == b"w"
    with pytest.raises(ConnectionRefusedError):
        connect(port, b"")


@slow
def test_curl_downloads_through_the_command_which_outlasts_a_refusal(live, tmp_path):
    need("curl", "ss")
    live.create_testbed(ring())
    (tmp_path / "file").write_bytes(content := os.urandom(3_000_000))
    with forwarding(live, "red/b", "0:8000") as process:
        curl = ["curl", "-sm20", "--noproxy", "*", f"http://127.0.0.1:{process.port}/file"]
        assert subprocess.run(curl).returncode
        assert process.stderr.readline() == "warning: port 8000 of red/b: connection refused\n"
        web = "-m", "http.server", "-b", "127.0.0.1", "-d", str(tmp_path)
        start(live, 8000, sys.executable, *web)
        assert subprocess.run(curl, capture_output=True).stdout == content
        listening = subprocess.check_output(["ss", "-Hltn", f"sport = {process.port}"], text=True)
        assert [line.split()[3] for line in listening.splitlines()] == [f"127.0.0.1:{process.port}"]
        process.send_signal(signal.SIGTERM)
        assert (process.wait(10), process.stderr.read()) == (0, "")
    with forwarding(live, "red/b", f"{process.port}:8000") as process:
        live.delete_network("red")
        assert (process.wait(10), process.stderr.read()) == (1, "error: network red was deleted\n")


@slow
def test_a_service_on_one_address_alone_is_reached(live):
    live.create_testbed(ring())
    live.exec(["sh", "-c", "echo 0 > /proc/sys/net/ipv6/conf/lo/disable_ipv6"], router="red/b")
    for number, address in enumerate(["::1", address_of(live, "red/b")], 7000):
        serve(live, address, number)
        with live.forward("red/b", number) as port:
            assert answer(port, b"w") == b"w"


@pytest.mark.container_backends
def test_a_service_in_a_container_is_reached(live):
    need("iperf3")
    live.create_testbed(ring())
    live.exec(["iperf3", "-sD"], router="red/b")
    eventually(lambda: ":5201" in live.exec(["ss", "-ltn"], router="red/b").stdout)
    with live.forward("red/b", 5201) as port:
        command = ["iperf3", "-c", "127.0.0.1", "-p", str(port), "-n", "1M"]
        assert subprocess.run(command, capture_output=True, timeout=20).returncode == 0


@slow
@pytest.mark.parametrize("end", ["caller", "network", "testbed", "node"])
def test_a_peer_that_does_not_read_holds_the_other_back_but_not_the_namespace(live, end):
    live.create_testbed(ring(pair(standbys="C")))
    serve(live)
    with contextlib.ExitStack() as stack:
        port = stack.enter_context(live.forward("red/b", 7000))
        with connect(port, b"z") as connection:
            connection.settimeout(0.3)
            with pytest.raises(TimeoutError):
                for _ in range(4096):
                    connection.sendall(bytes(65536))
            held = sockets_held(live.pid, pid_of(live))
            assert held() == 1
            {
                "caller": stack.close,
                "network": lambda: live.delete_network("red"),
                "testbed": live.delete_testbed,
                "node": lambda: live.inject(NODE_B),
            }[end]()
            eventually(lambda: not held(), 2)
            connection.settimeout(10)
            received = 0
            with pytest.raises(ConnectionResetError):
                while data := connection.recv(1 << 20):
                    received += len(data)
            assert received < 128 << 20


@slow
def test_a_router_that_is_down_is_a_warning(live):
    live.create_testbed(ring(recovery=[]))
    warnings = queue.SimpleQueue()
    with live.forward("red/b", 7000, on_warning=warnings.put) as port:
        live.inject(CRASH_B)
        with pytest.raises(ConnectionResetError), connect(port, b"") as connection:
            connection.recv(1)
        assert warnings.get(timeout=5) == "router red/b is down"


def test_what_cannot_work_is_an_error_at_the_start(live, sim):
    def error_of(client, kind, *arguments):
        with pytest.raises(kind) as caught, client.forward(*arguments):
            pass
        return str(caught.value)

    assert "there is no testbed" in error_of(live, WrongState, "red/b", 80)
    for client in (live, sim):
        client.create_testbed(ring())
    assert "sim has no packets" in error_of(sim, WrongState, "red/b", 80)
    assert "unknown router or endpoint 'bb'" in error_of(live, InvalidInput, "red/bb", 80)
    assert "unknown network 'rod'" in error_of(live, InvalidInput, "rod/b", 80)
    assert "from 1 to 65535" in error_of(live, InvalidInput, "red/b", 0)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert "already in use" in error_of(live, WrongState, "red/b", 80, busy.getsockname()[1])
    done = reknit("forward", "red/b", "127.0.0.2:8080:80", "--agent", live.address)
    assert done.returncode == 2 and "only on 127.0.0.1" in done.stderr
    with pytest.raises(NotFound, match="unknown flow 'red/video'"):
        live.flow("red/video")


@slow
def test_a_connection_to_an_endpoint_outlasts_its_router(live):
    network = pair(standbys="C", ipv6=True, endpoints=[{"name": "pc", "router": "b"}])
    address = live.create_testbed(ring(network)).testbed.networks[0].endpoints[0].address6
    assert address in live.exec(["ip", "address"], endpoint="red/pc").stdout
    serve(live, address, place="red/pc")
    with live.forward("red/pc", 7000) as port, connect(port, b"h") as connection:
        live.inject(NODE_B)
        time.sleep(0.3)
        connection.sendall(b"later")
        connection.shutdown(socket.SHUT_WR)
        assert connection.recv(32) == hashlib.sha256(b"later").digest()
