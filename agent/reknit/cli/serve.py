"""`reknit serve`: the long-running agent."""

from typing import Annotated

import typer

from reknit.cli import options
from reknit.cli.output import note


def serve(
    backend: options.Backend = "netns",
    listen: Annotated[
        str | None,
        typer.Option(metavar="unix:PATH", help="Default: REKNIT_AGENT, or the usual socket."),
    ] = None,
    metrics: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Or off. Default: 127.0.0.1:9464.")
    ] = None,
) -> None:
    """Run the agent until Ctrl-C or SIGTERM, which remove all that it made."""
    from reknit.api import server
    from reknit.api.address import socket_path

    path = socket_path(listen, "--listen")

    def announce(metrics_url: str) -> None:
        note(f"listening on unix:{path} with backend {backend}")
        if metrics_url:
            note(f"metrics at {metrics_url}")

    server.serve(backend, path, metrics, announce)
