"""Connects a TCP port of a router or an endpoint to a gRPC stream."""

import contextlib
import socket
import threading
from collections.abc import Iterator

import grpc

from reknit import inputs
from reknit.errors import WrongState
from reknit.testbed.queries import members_of
from reknit.testbed.testbed import Testbed
from reknit.v1.agent_pb2 import ForwardPortRequest, ForwardPortResponse

_CHUNK_BYTES, _CONNECT_S = 65536, 5


def forward_port(
    testbed: Testbed, requests: Iterator[ForwardPortRequest], context: grpc.ServicerContext
) -> Iterator[ForwardPortResponse]:
    port = next(requests, ForwardPortRequest()).open
    with inputs.Problems() as problems:
        members = members_of(testbed, with_endpoints=True)
        place = inputs.read_router_name(problems, "open.place", port.place, members)
        problems.amount(port, "open", "number", 0, 1, 65535)
    with testbed.live("forward a port").open_socket(place, socket.AF_INET) as connection:
        try:
            connection.settimeout(_CONNECT_S)
            connection.connect(("127.0.0.1", port.number))
            connection.settimeout(None)
        except OSError as error:
            raise WrongState(f"port {port.number} of {'/'.join(place)}: {error}") from None
        feeder = threading.Thread(target=_feed, args=(requests, connection), daemon=True)
        feeder.start()
        yield ForwardPortResponse()
        while data := connection.recv(_CHUNK_BYTES):
            yield ForwardPortResponse(data=data)
        yield ForwardPortResponse(closed=True)
        feeder.join()


def _feed(requests: Iterator[ForwardPortRequest], connection: socket.socket) -> None:
    with contextlib.suppress(grpc.RpcError, OSError):
        for request in requests:
            connection.sendall(request.data)
        connection.shutdown(socket.SHUT_WR)
