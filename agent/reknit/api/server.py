"""Runs the agent behind its socket, until it is told to stop."""

import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from reknit import backends
from reknit.api import metrics as exporter
from reknit.api.address import check_free, grpc_target
from reknit.api.service import AgentService
from reknit.api.status import MESSAGE_LIMITS
from reknit.control.agent import Agent
from reknit.errors import ReknitError, WrongState
from reknit.helper_process import inherited_channels
from reknit.v1.agent_pb2_grpc import add_AgentServiceServicer_to_server

SERVICE = "reknit.v1.AgentService"
MOST_CALLS = 256


def serve(backend: str, path: Path, metrics: str | None, on_ready: Callable[[str], None]) -> None:
    """Serve until SIGTERM, SIGINT or SIGHUP, then remove all that was made.

    Call it from the main thread of a process that has no other. `metrics` is HOST:PORT, "off", or
    None for the default. `on_ready` gets the metrics' URL, or an empty string.
    """
    backends.check_name(backend)
    endpoint = None if metrics in (None, "off") else exporter.parse_endpoint(metrics or "")
    check_free(path)
    backends.prepare(backend)
    stopped, stop = os.pipe()
    os.set_blocking(stop, False)
    signal.set_wakeup_fd(stop)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # Obey nohup.
            signal.signal(number, lambda *_: None)
    # A recovery gives up the interpreter at each system call, and must get it back quickly.
    sys.setswitchinterval(0.0002)
    with contextlib.ExitStack() as stack:
        agent = stack.enter_context(contextlib.closing(Agent(backend)))
        url = ""
        if metrics != "off":
            http = exporter.start_exporter(agent, endpoint)
            stack.callback(http.server_close)
            stack.callback(http.shutdown)
            host = str(http.server_address[0])
            url = f"http://{f'[{host}]' if ':' in host else host}:{http.server_port}/metrics"
        gc.freeze()
        server = _listen(agent, path)
        stack.callback(lambda: server.stop(0.3).wait())
        stack.callback(agent.shut_down)
        on_ready(url)
        os.read(stopped, 1)


def _listen(agent: Agent, path: Path) -> grpc.Server:
    server = grpc.server(
        ThreadPoolExecutor(MOST_CALLS, "call"),
        options=MESSAGE_LIMITS,
        maximum_concurrent_rpcs=MOST_CALLS,
    )
    add_AgentServiceServicer_to_server(AgentService(agent), server)
    checker = health.HealthServicer()
    checker.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(checker, server)
    services = [SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME]
    reflection.enable_server_reflection(services, server)
    # Whoever can open the socket can run commands as this user, so it is never open to others.
    umask = os.umask(0o177)
    try:
        server.add_insecure_port(grpc_target(path))
    except RuntimeError as error:
        raise WrongState(f"cannot listen on {path}") from error
    finally:
        os.umask(umask)
    server.start()
    return server


def _serve_for_parent() -> None:
    """Be the private agent of `local_agent`, and stop when the parent goes."""
    (parent,) = inherited_channels()
    (backend, path, metrics), _ = parent.receive()

    def follow_parent() -> None:
        with contextlib.suppress(EOFError):
            parent.receive()
        os.kill(os.getpid(), signal.SIGTERM)

    def on_ready(url: str) -> None:
        threading.Thread(target=follow_parent, daemon=True).start()
        parent.send(url)

    with contextlib.suppress(BrokenPipeError):
        try:
            serve(backend, path, metrics, on_ready)
        except ReknitError as error:
            parent.send(error)
        finally:
            with contextlib.suppress(OSError):
                path.parent.rmdir()


if __name__ == "__main__":
    _serve_for_parent()
