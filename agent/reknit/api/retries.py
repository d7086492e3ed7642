"""Remembers the answers to requests with a `request_id`, so that a retry does nothing twice."""

import hashlib
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

from google.protobuf.message import Message

from reknit.errors import InvalidInput
from reknit.limits import LONGEST_NAME

Answer = TypeVar("Answer", bound=Message)
KEPT_ANSWERS, KEPT_BYTES = 2000, 64 << 20


class _Call(NamedTuple):
    digest: bytes
    answer: Future[bytes | None]
    """None if it failed. Then it changed nothing, and may be made again."""


class Retries:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._calls: dict[str, _Call] = {}
        self._sizes = deque[tuple[str, int]]()
        """Of the answers that are kept, the oldest first."""
        self._bytes = 0

    def once(self, request: Any, kind: type[Answer], serve: Callable[[], Answer]) -> Answer:
        """A retry that overtakes the first call waits for its answer."""
        if not (name := request.request_id):
            return serve()
        if len(name) > LONGEST_NAME:
            raise InvalidInput(f"request_id: is longer than {LONGEST_NAME} characters")
        content = request.DESCRIPTOR.name.encode() + request.SerializeToString(deterministic=True)
        own = _Call(hashlib.sha256(content).digest(), Future())
        while (first := self._calls.setdefault(name, own)) is not own:
            if first.digest != own.digest:
                raise InvalidInput("request_id: was used for a different request")
            if (known := first.answer.result()) is not None:
                return kind.FromString(known)
        stored = None
        try:
            stored = (answer := serve()).SerializeToString()
            return answer
        finally:
            self._finish(name, own, stored)

    def _finish(self, name: str, call: _Call, answer: bytes | None) -> None:
        with self._lock:
            if answer is None:
                del self._calls[name]
            else:
                self._sizes.append((name, len(answer)))
                self._bytes += len(answer)
            while len(self._sizes) > (1 if self._bytes > KEPT_BYTES else KEPT_ANSWERS):
                oldest, size = self._sizes.popleft()
                del self._calls[oldest]
                self._bytes -= size
        call.answer.set_result(answer)
