"""The HTTP server. It only reads."""

import contextlib
import errno
import ipaddress
import json
import os
import socket
import socketserver
import sys
import threading
from collections.abc import Iterator
from http import HTTPStatus
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from prometheus_client import CollectorRegistry, MetricsHandler

from reknit.api.web import live
from reknit.api.web.counters import Counters
from reknit.api.web.flow_history import FlowHistory
from reknit.api.web.flow_metrics import FlowMetrics
from reknit.api.web.gauges import Gauges
from reknit.errors import InvalidInput, WrongState
from reknit.testbed.agent import Agent

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 9464
MOST_CONNECTIONS = 64
_PAGE = "/live"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = allow_reuse_address = True
    request_queue_size = MOST_CONNECTIONS

    def __init__(
        self, host: str, port: int, agent: Agent, metrics: CollectorRegistry, flows: FlowHistory
    ) -> None:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        self.address_family, self.agent, self.metrics = found[0], agent, metrics
        self.flows = flows
        self._places = threading.BoundedSemaphore(MOST_CONNECTIONS)
        self.names = own_names(host)
        self.is_private = ipaddress.ip_address(found[4][0]).is_loopback
        super().__init__((str(found[4][0]), port), _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._places.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        try:
            super().process_request_thread(request, client_address)
        finally:
            self._places.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):  # The caller left.
            super().handle_error(request, client_address)


class _Handler(MetricsHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        is_index = path == _PAGE or (path == "/" and "text/html" in self.headers.get("Accept", ""))
        # Metrics that are offered to the network are scraped under any name.
        is_guarded = is_index or path.startswith(f"{_PAGE}/") or self.server.is_private
        if is_guarded and not is_trusted(self.headers.get("Host", ""), self.server.names):
            self.send_error(HTTPStatus.FORBIDDEN, "Unknown Host; add it to REKNIT_HTTP_HOSTS")
        elif is_index:
            self._send_file("index.html")
        elif path == f"{_PAGE}/substrate":
            self._send_json(live.substrate(self.server.agent))
        elif path == f"{_PAGE}/state":
            self._send_state(dict(parse_qsl(query)))
        elif path.startswith(f"{_PAGE}/"):
            self._send_file(path.removeprefix(f"{_PAGE}/"))
        else:  # Scrapers may use any other path.
            self.registry = self.server.metrics
            super().do_GET()

    def _send_state(self, query: dict[str, str]) -> None:
        try:
            event = int(query["event"]) if "event" in query else None
        except ValueError:
            self.send_error(HTTPStatus.BAD_REQUEST, "event must be a whole number")
        else:
            network = query.get("network", "")
            agent, flows = self.server.agent, self.server.flows
            self._send_json(live.state(agent, flows, event, network))

    def _send_file(self, name: str) -> None:
        for file in (files(__package__) / "page").iterdir():
            if file.name == name:
                return self._send(file.read_bytes(), _TYPES[name.rpartition(".")[2]])
        return self.send_error(HTTPStatus.NOT_FOUND)

    def _send_json(self, content: dict[str, Any]) -> None:
        self._send(json.dumps(content, separators=(",", ":")).encode(), "application/json")

    def _send(self, body: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", "default-src 'self'")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)


def parse_endpoint(endpoint: str) -> tuple[str, int]:
    host, _, port = endpoint.rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 65536):
        raise InvalidInput(f"--metrics: must be HOST:PORT or off, not {endpoint!r}")
    return host.strip("[]") or DEFAULT_HOST, int(port)


@contextlib.contextmanager
def serving(agent: Agent, endpoint: tuple[str, int] | None) -> Iterator[str]:
    """Give the metrics' URL. Without an endpoint use the default, or any port if it is taken."""
    metrics, gauges, flows = CollectorRegistry(), Gauges(agent), FlowHistory()
    metrics.register(gauges)
    metrics.register(FlowMetrics(agent, flows))
    agent.events.listeners += [Counters(metrics).count, gauges.follow, flows.follow]
    host, port = endpoint or (DEFAULT_HOST, DEFAULT_PORT)
    try:
        server = _Server(host, port, agent, metrics, flows)
    except OSError as error:
        if endpoint or error.errno != errno.EADDRINUSE:
            raise WrongState(
                f"--metrics: cannot listen on {host}:{port}: {error.strerror}"
            ) from error
        server = _Server(host, 0, agent, metrics, flows)
    with server:
        threading.Thread(target=server.serve_forever, name="http", daemon=True).start()
        try:
            host, port = server.socket.getsockname()[:2]
            yield f"http://{f'[{host}]' if ':' in host else host}:{port}/metrics"
        finally:
            server.shutdown()


_PRIVATE_ENDINGS = (".localhost", ".internal", ".local", ".home.arpa")


def own_names(listening_as: str) -> set[str]:
    given = os.environ.get("REKNIT_HTTP_HOSTS", "").replace(",", " ").split()
    return {name.lower().rstrip(".") for name in (listening_as, socket.gethostname(), *given)}


def is_trusted(header: str, own: set[str]) -> bool:
    """Refuse DNS rebinding, by which a web page points a name of its own at this machine.

    It cannot do that with an address, or with a name that public DNS does not serve.
    """
    try:
        name = (urlsplit(f"//{header}").hostname or "").rstrip(".")
    except ValueError:
        return False
    if name in own or "." not in name or name.endswith(_PRIVATE_ENDINGS):
        return True
    try:
        return bool(ipaddress.ip_address(name))
    except ValueError:
        return False
