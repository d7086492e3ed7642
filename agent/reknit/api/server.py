"""Runs the agent behind its socket, until it is told to stop."""

import contextlib
import gc
import os
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from reknit import backends
from reknit.api.address import Endpoint, check_free, grpc_target
from reknit.api.credentials import SHORTEST_TOKEN, Credentials
from reknit.api.guard import MOST_OPEN_CALLS, TokenCheck
from reknit.api.service import AgentService
from reknit.api.status import MESSAGE_LIMITS
from reknit.api.web import server as web
from reknit.errors import InvalidInput, ReknitError, WrongState
from reknit.kernel.helper_process import Channel
from reknit.testbed.agent import Agent
from reknit.v1.agent_pb2_grpc import add_AgentServiceServicer_to_server
from reknit.v1.result_pb2 import Event

SERVICE = "reknit.v1.AgentService"
MOST_CALLS = 2 * MOST_OPEN_CALLS


def serve(
    backend: str,
    listen: Endpoint,
    metrics: str | None,
    on_ready: Callable[[Endpoint, str], None],
    credentials: Credentials | None = None,
    state: Path | None = None,
) -> None:
    """Serve until SIGTERM, SIGINT or SIGHUP, then remove all that was made.

    Call it from the main thread of a process that has no other. `metrics` is HOST:PORT, "off", or
    None for the default. `on_ready` gets where it listens, and the metrics' URL or nothing.
    """
    backends.check_name(backend)
    endpoint = None if metrics in (None, "off") else web.parse_endpoint(metrics or "")
    credentials = credentials or Credentials()
    _check_safe(listen, credentials)
    os.environ.pop("REKNIT_TOKEN", None)  # Commands inherit the environment.
    backends.prepare(backend)
    stopped, stop = os.pipe()
    os.set_blocking(stop, False)
    signal.set_wakeup_fd(stop)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # Obey nohup.
            signal.signal(number, lambda *_: None)
    with contextlib.ExitStack() as stack:
        agent = stack.enter_context(contextlib.closing(Agent(backend, state)))
        url = "" if metrics == "off" else stack.enter_context(web.serving(agent, endpoint))
        gc.freeze()
        server, listen = _listen(agent, listen, credentials)
        stack.callback(lambda: server.stop(0.3).wait())
        stack.callback(agent.shut_down)
        on_ready(listen, url)
        os.read(stopped, 1)


def _check_safe(listen: Endpoint, credentials: Credentials) -> None:
    if listen.path:
        if credentials.certificate or credentials.authority:
            raise InvalidInput("--tls-cert and --client-ca are for --listen HOST:PORT")
        check_free(listen.path)
    elif len(credentials.token) < SHORTEST_TOKEN:
        need = f"a token of {SHORTEST_TOKEN} characters or more, in --token-file or REKNIT_TOKEN"
        raise InvalidInput(f"--listen: whoever connects can run commands, so TCP needs {need}")
    elif not credentials.certificate and (credentials.authority or not listen.is_loopback):
        which = "--client-ca" if credentials.authority else "--listen: beyond loopback it"
        raise InvalidInput(f"{which} needs TLS; give --tls-cert and --tls-key")


def _listen(
    agent: Agent, listen: Endpoint, credentials: Credentials
) -> tuple[grpc.Server, Endpoint]:
    server = grpc.server(
        ThreadPoolExecutor(MOST_CALLS, "call"),
        interceptors=[] if listen.path else [TokenCheck(credentials)],
        options=[*MESSAGE_LIMITS, ("grpc.so_reuseport", 0)],
        maximum_concurrent_rpcs=MOST_CALLS,
    )
    add_AgentServiceServicer_to_server(AgentService(agent), server)  # type: ignore[arg-type]
    checker = health.HealthServicer()
    checker.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
    agent.events.listeners.append(partial(_follow_health, checker))
    health_pb2_grpc.add_HealthServicer_to_server(checker, server)
    services = [SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME]
    reflection.enable_server_reflection(services, server)
    # Whoever can open the socket can run commands as this user, so it is never open to others.
    umask = os.umask(0o177)
    try:
        if credentials.certificate and credentials.key:
            own, clients = [(credentials.key, credentials.certificate)], credentials.authority
            port = server.add_secure_port(
                str(listen), grpc.ssl_server_credentials(own, clients, bool(clients))
            )
        else:
            port = server.add_insecure_port(
                grpc_target(listen.path) if listen.path else str(listen)
            )
    except RuntimeError as error:
        causes = "; it is in use, or the key does not fit the certificate" * bool(credentials.key)
        raise WrongState(f"cannot listen on {listen}{causes}") from error
    finally:
        os.umask(umask)
    server.start()
    return server, listen if listen.path else replace(listen, port=port)


def _follow_health(checker: health.HealthServicer, event: Event) -> None:
    """The agent is not healthy from when its testbed breaks until that is deleted."""
    states = health_pb2.HealthCheckResponse
    kinds = {"testbed_broken": states.NOT_SERVING, "testbed_deleted": states.SERVING}
    if (kind := event.WhichOneof("kind")) in kinds:
        for service in ("", SERVICE):
            checker.set(service, kinds[kind])


def main(parent: Channel) -> None:
    """Be the private agent of `local_agent`, and stop when the parent goes."""
    (backend, path, metrics), _ = parent.receive()

    def on_ready(listen: Endpoint, url: str) -> None:
        parent.when_closed(lambda: os.kill(os.getpid(), signal.SIGTERM))
        parent.send(url)

    try:
        serve(backend, Endpoint(path), metrics, on_ready)
    except ReknitError as error:
        parent.send(error)
    finally:
        if path.parent.name.startswith("reknit-"):  # A parent that was killed leaves it.
            with contextlib.suppress(OSError):
                path.parent.rmdir()
