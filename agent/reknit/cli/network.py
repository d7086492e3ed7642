"""`reknit network add` and `remove`: networks that come and go on a running testbed."""

import contextlib
import os
import re
import signal
from collections.abc import Sequence

import click

from reknit.api.client import Client
from reknit.cli import options
from reknit.cli.output import note, to_json, warn
from reknit.errors import InvalidInput, NotFound, ReknitError
from reknit.scenarios.scenario_file import open_networks
from reknit.v1.agent_pb2 import ListNetworksResponse
from reknit.v1.result_pb2 import Embedding
from reknit.v1.scenario_pb2 import Network


@click.group()
def network() -> None:
    """Add networks to the running testbed, or remove one."""


@network.command()
@click.argument("file")
@options.agent
@options.as_json
def add(file: str, agent: str | None, as_json: bool) -> None:
    """Embed the networks of a scenario file: all of them, or none."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with open_networks(file) as (networks, ignored), Client(agent) as client:
        if ignored:
            warn([f"{file}: only its networks are added, at once; ignored: {', '.join(ignored)}"])
        warn(text for each in networks for text in each.warnings)
        embeddings = _try_each(client, networks) or _add_all(client, networks)
    refused = [each for each in embeddings if not each.accepted]
    warn(f"network {each.name} was refused: {each.reason}" for each in refused)
    if refused:
        note("nothing was added")
    if as_json:
        print(to_json(ListNetworksResponse(networks=embeddings)))
    elif not refused:
        from reknit.cli.tables import print_networks

        print_networks(embeddings)


@network.command()
@click.argument("name")
@options.agent
def remove(name: str, agent: str | None) -> None:
    """Remove a network, and free what it has reserved."""
    with Client(agent) as client:
        client.delete_network(name)
    note(f"network {name} deleted")


def _try_each(client: Client, networks: Sequence[Network]) -> list[Embedding]:
    """Raise all that is wrong before anything changes. Give those that do not fit even alone."""
    problems, refused, names = list[str](), [], set()
    for position, each in enumerate(networks if len(networks) > 1 else ()):
        if each.name and each.name in names:
            problems.append(f"networks[{position}].name: {each.name!r} is used twice")
        names.add(each.name)
        try:
            if not (embedding := client.create_network(each, dry_run=True)).accepted:
                refused.append(embedding)
        except InvalidInput as error:
            problems.append(_at(position, error))
    if problems:
        raise InvalidInput("\n".join(problems))
    return refused


def _add_all(client: Client, networks: Sequence[Network]) -> list[Embedding]:
    """Give them all; or the one that was refused, once the others are removed again."""
    added = []
    with contextlib.ExitStack() as undo:
        for position, each in enumerate(networks):
            request_id = os.urandom(16).hex()
            try:
                embedding = client.create_network(each, request_id=request_id)
            except InvalidInput as error:
                raise InvalidInput(_at(position, error)) from None
            except KeyboardInterrupt:
                # The agent goes on with it. The same request waits for the outcome.
                note("removing what was added")
                with contextlib.suppress(ReknitError):
                    if client.create_network(each, request_id=request_id).accepted:
                        _take_back(client, each.name)
                raise
            if not embedding.accepted:
                return [embedding]
            undo.callback(_take_back, client, each.name)
            added.append(embedding)
        undo.pop_all()
    return added


def _take_back(client: Client, name: str) -> None:
    try:
        with contextlib.suppress(NotFound):
            client.delete_network(name)
    except ReknitError as error:
        warn([f"network {name} was added, and could not be removed again: {error}"])


def _at(position: int, error: InvalidInput) -> str:
    """Name the fields of a request as the file has them."""
    return re.sub(r"^network(?=[.:])", f"networks[{position}]", str(error), flags=re.MULTILINE)
