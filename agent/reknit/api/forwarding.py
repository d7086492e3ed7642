"""Connects a TCP port of a router or an endpoint to a gRPC stream."""

import contextlib
import os
import socket
import threading
from collections.abc import Iterator

import grpc

from reknit import inputs
from reknit.api.relayed import Relayed
from reknit.errors import WrongState
from reknit.model import Embedding, RouterKey
from reknit.testbed.queries import describe_networks, members_of
from reknit.testbed.testbed import Testbed
from reknit.v1.agent_pb2 import ForwardPortRequest, ForwardPortResponse

_CONNECT_S, _POLL_S = 5, 0.1


def forward_port(
    testbed: Testbed, requests: Iterator[ForwardPortRequest], context: grpc.ServicerContext
) -> Iterator[ForwardPortResponse]:
    """With port 0, connect to nothing: check the place, and last as long as its network."""
    port = next(requests, ForwardPortRequest()).open
    with inputs.Problems() as problems:
        members, named = members_of(testbed, with_endpoints=True), port.place
        if problems.known("open.place.network", "network", named.network, members):
            kind = "router or endpoint"
            problems.known("open.place.router", kind, named.router, members[named.network])
        problems.amount(port, "open", "number", 0, 0, 65535)
    testbed.live("forward a port")
    target, over = _Target(testbed, (named.network, named.router)), threading.Event()
    if not context.add_callback(over.set):
        return
    if port.number:
        yield from _relay(target, port.number, requests, over)
        return
    yield ForwardPortResponse()
    while not over.wait(_POLL_S):
        if reason := target.why_deleted():
            raise WrongState(reason)


class _Target:
    """A router or an endpoint, where it is now."""

    def __init__(self, testbed: Testbed, place: RouterKey) -> None:
        self._testbed, self._place, self.name = testbed, place, "/".join(place)
        if not (first := self._embedding()):
            raise WrongState(f"network {place[0]} was deleted")
        self._network, self._host = first.network, self._host_in(first)

    def why_deleted(self) -> str | None:
        if self._testbed.closed:
            return "the testbed was deleted"
        if not (now := self._embedding()) or now.network is not self._network:
            return f"network {self._place[0]} was deleted"
        return None

    def why_gone(self) -> str | None:
        has_left = (now := self._embedding()) and self._host_in(now) != self._host
        return self.why_deleted() or (f"router {self.name} went down" if has_left else None)

    def connect(self, port: int) -> Relayed:
        access, errors = self._testbed.live("forward a port").access, list[OSError]()
        for address in self._addresses():
            family = socket.AF_INET6 if ":" in address else socket.AF_INET
            try:
                with contextlib.ExitStack() as stack:
                    connection = stack.enter_context(access.open_socket(self._place, family))
                    connection.settimeout(_CONNECT_S)
                    connection.connect((address, port))
                    _keep_alive(connection)
                    stack.pop_all()
                    return Relayed(connection)
            except OSError as error:
                errors.append(error)
        raise WrongState(f"port {port} of {self.name}: {_text(errors[0])}")

    def _addresses(self) -> Iterator[str]:
        yield from ("127.0.0.1", "::1")
        (network,) = describe_networks(self._testbed, self._place[0])
        for members in (network.routers, network.endpoints):
            for member in members:
                if member.name == self._place[1]:
                    yield from filter(None, (member.address, member.address6))

    def _embedding(self) -> Embedding | None:
        return self._testbed.state.embeddings.get(self._place[0])

    def _host_in(self, embedding: Embedding) -> str | None:
        return embedding.hosts.get(self._place[1]) or embedding.standbys.get(self._place[1])


def _relay(
    target: _Target, port: int, requests: Iterator[ForwardPortRequest], over: threading.Event
) -> Iterator[ForwardPortResponse]:
    connection, fed, errors = target.connect(port), threading.Event(), list[OSError]()

    def feed() -> None:
        try:
            for request in requests:
                connection.write(request.data)
            if not over.is_set():
                connection.end_writing()
        except grpc.RpcError:
            connection.reset()
        except OSError as error:
            errors.append(error)
        finally:
            fed.set()

    def watch() -> None:
        """Both other threads may be waiting for the caller, while the socket holds a namespace."""
        while not over.wait(_POLL_S) and not target.why_gone():
            pass
        connection.reset()
        errors.append(ConnectionAbortedError("it was cancelled"))
        fed.set()

    try:
        for work in (watch, feed):
            threading.Thread(target=work, daemon=True).start()
        yield ForwardPortResponse()
        while data := connection.read():
            yield ForwardPortResponse(data=data)
        yield ForwardPortResponse(closed=True)
        fed.wait()
        if errors:
            raise errors[0]
        connection.close()
    except OSError as error:
        raise WrongState(
            target.why_gone() or f"port {port} of {target.name}: {_text(error)}"
        ) from None
    finally:
        connection.reset()


def _keep_alive(connection: socket.socket) -> None:
    """A dead router's namespace is silenced, so not even its service's last FIN arrives."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    settings = {socket.TCP_KEEPIDLE: 1, socket.TCP_KEEPINTVL: 1, socket.TCP_KEEPCNT: 3}
    for option, value in settings.items():
        connection.setsockopt(socket.IPPROTO_TCP, option, value)


def _text(error: OSError) -> str:
    return os.strerror(error.errno).lower() if error.errno else str(error)
