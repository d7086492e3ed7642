"""`reknit validate` and `reknit schema`: finding what is wrong with a file before it runs."""

import json
import sys
from pathlib import Path

import click

from reknit.cli import options
from reknit.cli.output import note, warn
from reknit.cli.topology import read_source, size_text
from reknit.errors import InvalidInput, unknown
from reknit.planning.registry import Registry
from reknit.scenarios.scenario_file import check_scenario, open_scenario
from reknit.scenarios.schema import KINDS, json_schema
from reknit.scenarios.text_file import decode, read_bytes
from reknit.scenarios.yaml_tree import top_level_keys
from reknit.v1.scenario_pb2 import Substrate
from reknit.wording import counted


@click.command()
@click.argument("files", type=options.PATH, nargs=-1, required=True, metavar="FILE...")
def validate(files: tuple[Path, ...]) -> None:
    """Check files without running them."""
    is_sound = True
    for file in files:
        try:
            print(f"{file}: {_check(file)}")
        except InvalidInput as error:
            is_sound = False
            for line in str(error).splitlines():
                note(f"error: {line}")
    if not is_sound:
        sys.exit(2)


@click.command()
@click.argument("kind", default="scenario", metavar="[scenario|campaign]")
def schema(kind: str) -> None:
    """Print a JSON Schema for editors, with the strategies that are installed."""
    if kind not in KINDS:
        raise InvalidInput(unknown("kind", kind, KINDS))
    print(json.dumps(json_schema(kind, Registry()), indent=1))


def _check(file: Path) -> str:
    is_yaml = file.suffix.lower() in (".yaml", ".yml")
    keys = top_level_keys(decode(read_bytes(file)))
    if keys & {"scenario", "scenario_file", "sweep", "seeds", "each"}:
        from reknit.experiments.campaign.study import Study

        warn((study := Study(file)).warnings)
        return f"a campaign of {counted(study.runs, 'run')}"
    if (not is_yaml or "topology" in keys) and not keys & {"substrate", "networks"}:
        substrate, warnings, _ = read_source(Substrate(source=str(file)))
        warn(warnings)
        return f"a topology of {size_text(substrate)}"
    with open_scenario(file) as scenario:
        spec = check_scenario(scenario)
    warn(spec.testbed.warnings)
    warn(text for each in spec.networks for text in each.warnings)
    counts = {
        "endpoint": sum(len(each.network.endpoints) for each in spec.networks),
        "flow": sum(len(each.network.flows) for each in spec.networks),
    }
    parts = [counted(len(spec.networks), "network")]
    parts += [counted(count, noun) for noun, count in counts.items() if count]
    contents = f"{', '.join(parts)} and {counted(len(spec.faults), 'fault')}"
    return f"a scenario of {size_text(spec.testbed.substrate)}, with {contents}"
