"""A client's connection to an agent."""

from collections.abc import Callable
from contextlib import ContextDecorator
from functools import partial
from typing import Any

import grpc

from reknit.api.address import Endpoint, grpc_target
from reknit.api.credentials import HEADER, Credentials
from reknit.api.status import MESSAGE_LIMITS
from reknit.v1.agent_pb2_grpc import AgentServiceStub

# Channels otherwise share their failures, and one may wait two minutes before it tries again.
_OPTIONS = [
    *MESSAGE_LIMITS,
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
]


def connect(
    endpoint: Endpoint, credentials: Credentials, errors: Callable[[], ContextDecorator]
) -> tuple[grpc.Channel, AgentServiceStub]:
    """Give a channel, and a stub that makes each call within `errors`, with the token over TCP."""
    channel = _open(endpoint, credentials)
    metadata = () if endpoint.path else ((HEADER, credentials.bearer),)
    stub: Any = AgentServiceStub(channel)
    for name, call in list(vars(stub).items()):
        setattr(stub, name, errors()(partial(call, metadata=metadata)))
    return channel, stub


def _open(endpoint: Endpoint, credentials: Credentials) -> grpc.Channel:
    """Beyond loopback it always speaks TLS, so the token never crosses a network in the clear."""
    if endpoint.path:
        return grpc.insecure_channel(grpc_target(endpoint.path), _OPTIONS)
    options = [*_OPTIONS, ("grpc.enable_http_proxy", 0)]
    if endpoint.is_loopback and not (credentials.authority or credentials.certificate):
        return grpc.insecure_channel(str(endpoint), options)
    tls = grpc.ssl_channel_credentials(
        credentials.authority, credentials.key, credentials.certificate
    )
    return grpc.secure_channel(str(endpoint), tls, options)
