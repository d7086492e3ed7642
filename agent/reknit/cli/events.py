"""`reknit events`."""

from datetime import UTC
from typing import Annotated

import typer

from reknit.cli import options
from reknit.cli.output import to_json


def events(
    after: Annotated[
        int | None,
        typer.Option(min=0, max=2**63, metavar="NUMBER", help="Replay from after this event."),
    ] = None,
    agent: options.Agent = None,
    as_json: options.Json = False,
) -> None:
    """Follow the agent's events, one a line, until Ctrl-C."""
    with options.connect(agent) as client:
        for event in client.events(after):
            time = event.time.ToDatetime(UTC).astimezone().strftime("%H:%M:%S.%f")[:-3]
            line = f"{event.number} {time} {event.text}" if event.number else event.text
            print(to_json(event, indent=None) if as_json else line, flush=True)
