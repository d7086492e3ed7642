"""`reknit serve`: the long-running agent."""

from functools import partial
from pathlib import Path

import click

from reknit.api import server
from reknit.api.address import Endpoint, page_beside, read_endpoint
from reknit.api.credentials import read_credentials
from reknit.cli import options
from reknit.cli.output import note
from reknit.errors import InvalidInput

_file = partial(click.option, type=options.PATH, metavar="FILE")


@click.command()
@click.option(
    "--backend",
    metavar="NAME",
    default="netns",
    help="netns (default), docker, containernet, mininet or sim.",
)
@click.option(
    "--listen", metavar="ADDRESS", help="unix:PATH or HOST:PORT. Default: the usual socket."
)
@click.option(
    "--metrics",
    metavar="HOST:PORT",
    help="Serve metrics and the live page there, or off. Default: 127.0.0.1:9464.",
)
@click.option("--state", type=options.PATH, metavar="DIR", help="Journal events there.")
@_file("--token-file", help="The token that TCP needs, unless REKNIT_TOKEN has it.")
@_file("--tls-cert", help="The agent's certificate, needed beyond loopback.")
@_file("--tls-key", help="That certificate's key.")
@_file("--client-ca", help="Demand client certificates signed by this.")
def serve(
    backend: str,
    listen: str | None,
    metrics: str | None,
    state: Path | None,
    token_file: Path | None,
    tls_cert: Path | None,
    tls_key: Path | None,
    client_ca: Path | None,
) -> None:
    """Run the agent until Ctrl-C or SIGTERM, which remove all that it made."""
    endpoint = read_endpoint(listen, "--listen")
    if endpoint.path and token_file:
        raise InvalidInput("--token-file is for --listen HOST:PORT")
    credentials = read_credentials(
        "" if endpoint.path else None, token_file, tls_cert, tls_key, client_ca
    )

    def announce(listening: Endpoint, metrics_url: str) -> None:
        note(f"listening on {listening} with backend {backend}")
        if metrics_url:
            note(f"metrics at {metrics_url}")
            note(f"live page at {page_beside(metrics_url)}")

    server.serve(backend, endpoint, metrics, announce, credentials, state)
