"""`reknit events`."""

from datetime import UTC

import click

from reknit.api.client import Client
from reknit.cli import options
from reknit.cli.output import to_json


@click.command()
@click.option(
    "--after", type=click.IntRange(0, 2**63), metavar="NUMBER", help="Replay from after this event."
)
@options.agent
@options.as_json
def events(after: int | None, agent: str | None, as_json: bool) -> None:
    """Follow the agent's events, one a line, until Ctrl-C."""
    with Client(agent) as client:
        for event in client.events(after):
            time = event.time.ToDatetime(UTC).astimezone().strftime("%H:%M:%S.%f")[:-3]
            line = f"{event.number} {time} {event.text}" if event.number else event.text
            print(to_json(event, indent=None) if as_json else line, flush=True)
