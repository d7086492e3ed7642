"""What every call passes first: the check of its token, and the limit on calls that stay open."""

import hmac
import threading
from collections.abc import Callable
from typing import Any

import grpc

from reknit.api.credentials import HEADER, Credentials
from reknit.errors import Exhausted

MOST_OPEN_CALLS = 256


class TokenCheck(grpc.ServerInterceptor):
    """Refuses a call without the token before reading it, health checks and reflection too."""

    def __init__(self, credentials: Credentials) -> None:
        self._expected = credentials.bearer.encode()
        self._refusal: Any = grpc.stream_stream_rpc_method_handler(_refuse)

    def intercept_service(self, continuation: Callable[[Any], Any], details: Any) -> Any:
        given = next((value for name, value in details.invocation_metadata if name == HEADER), "")
        is_right = hmac.compare_digest(given.encode(errors="replace"), self._expected)
        return continuation(details) if is_right else self._refusal


def _refuse(requests: object, context: grpc.ServicerContext) -> Any:
    context.abort(
        grpc.StatusCode.UNAUTHENTICATED, "the token is missing or wrong; set REKNIT_TOKEN"
    )


class OpenCalls:
    """Keeps watchers, waiters, commands and relays from taking every thread of the server."""

    def __init__(self) -> None:
        self._places = threading.BoundedSemaphore(MOST_OPEN_CALLS)

    def admit(self, context: grpc.ServicerContext) -> None:
        if not self._places.acquire(blocking=False):
            raise Exhausted(f"{MOST_OPEN_CALLS} streams and waits are open, the most at a time")
        if not context.add_callback(self._places.release):
            self._places.release()
