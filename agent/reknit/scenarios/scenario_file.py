"""Scenario files."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from google.protobuf.message import Message

from reknit.errors import InvalidInput, check_version
from reknit.scenarios.local_files import resolve_files
from reknit.scenarios.message_file import MessageFile
from reknit.scenarios.text_file import read_text
from reknit.scenarios.yaml_tree import top_level_keys
from reknit.v1.scenario_pb2 import Network, Scenario

if TYPE_CHECKING:
    from reknit.inputs.specs import ScenarioSpec

DEMO = Path(__file__).with_name("demo.yaml")

AnyMessage = TypeVar("AnyMessage", bound=Message)


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a YAML or JSON file. The agent checks what the names in it refer to."""
    with open_scenario(path) as scenario:
        return scenario


@contextlib.contextmanager
def open_scenario(path: str | os.PathLike[str]) -> Iterator[Scenario]:
    """Read a file, and give its line numbers to any InvalidInput that the block raises."""
    scenario = Scenario()

    def check_the_rest() -> None:
        resolve_files(scenario, Path(path).parent)
        check_scenario(scenario)

    with _located(path, scenario, check_the_rest):
        resolve_files(scenario, Path(path).parent)
        yield scenario


@contextlib.contextmanager
def open_networks(path: str | os.PathLike[str]) -> Iterator[tuple[Sequence[Network], list[str]]]:
    """Do the same for a file's networks, to be embedded now. Also name the fields left out."""
    whole = Scenario()
    with _located(path, whole):
        check_version(whole.version)
        if not whole.networks:
            raise InvalidInput("networks: is required, with at least one network")
        scenario = Scenario(networks=whole.networks)
        given = (field.name for field, _ in whole.ListFields())
        ignored = [name for name in given if name not in ("version", "networks")]
        for name in ("arrive_s", "lifetime_s"):
            for network in (each for each in scenario.networks if each.HasField(name)):
                network.ClearField(name)
                ignored += [name] * (name not in ignored)
        resolve_files(scenario, Path(path).parent)
        yield scenario.networks, ignored


@contextlib.contextmanager
def _located(
    path: str | os.PathLike[str], scenario: Scenario, check: Callable[[], None] | None = None
) -> Iterator[None]:
    text = read_text(Path(path))
    if "scenario" in top_level_keys(text):
        raise InvalidInput(f"{path}: is a campaign, for `reknit campaign`")
    file = MessageFile(text, os.fspath(path), scenario, check)
    try:
        yield
    except InvalidInput as error:
        if type(error) is not InvalidInput:
            raise
        raise InvalidInput(file.locate(str(error))) from None


def check_scenario(scenario: Scenario) -> "ScenarioSpec":
    """Validate as an agent with the plugins of this machine would."""
    from reknit.inputs import read_scenario
    from reknit.planning.registry import Registry  # A client that has no use for it starts sooner.
    from reknit.scenarios.generators import generate

    registry = Registry()
    return read_scenario(generate(scenario, registry), registry)


def from_mapping(fields: Mapping[str, Any], message: AnyMessage) -> AnyMessage:
    """Fill a message from what a file would hold, with the same rules and errors."""
    fill(fields, message)
    resolve_files(message, Path())
    return message


def fill(fields: Mapping[str, Any], message: Message) -> None:
    """The same, but leaving the names of files as they are."""
    try:
        text = json.dumps(fields, ensure_ascii=False)
    except (TypeError, ValueError) as error:
        raise InvalidInput(f"{message.DESCRIPTOR.name.lower()}: {error}") from error
    try:
        MessageFile(text, "", message)
    except InvalidInput as error:
        lines = (line.removeprefix(":1: ") for line in str(error).splitlines())
        raise InvalidInput("\n".join(lines)) from None
