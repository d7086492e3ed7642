"""`reknit plugins`."""

import os

import click

from reknit.api.client import Client
from reknit.cli import options
from reknit.cli.output import to_json, warn
from reknit.errors import Unavailable
from reknit.v1.agent_pb2 import ListPluginsResponse


@click.command()
@options.agent
@options.as_json
def plugins(agent: str | None, as_json: bool) -> None:
    """List the strategies and their options: the agent's if one is named, else those here."""
    listing = None
    if agent or os.environ.get("REKNIT_AGENT"):
        try:
            with Client(agent) as client:
                listing = client.plugins()
        except Unavailable:
            if agent:
                raise
    if listing is None:
        from reknit.planning.registry import Registry

        registry = Registry()
        listing = ListPluginsResponse(strategies=registry.describe(), warnings=registry.warnings)
    warn(listing.warnings)
    if as_json:
        print(to_json(listing))
        return
    for strategy in listing.strategies:
        print(f"{strategy.name} ({strategy.kind})\n  {strategy.summary}")
        for option in strategy.options:
            default = f"default {option.default}" if option.default else "required"
            print(f"    {option.name}: {option.accepts}; {default}\n        {option.description}")
        print()
