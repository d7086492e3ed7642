"""`reknit up`, `down` and `status`: the testbed of a running agent."""

import click

from reknit.api.client import Client
from reknit.cli import options
from reknit.cli.output import note, to_json, warn
from reknit.errors import NotFound
from reknit.v1.agent_pb2 import Testbed


@click.command()
@options.scenario
@options.agent
@options.as_json
def up(scenario: str, agent: str | None, as_json: bool) -> None:
    """Build a scenario's substrate and networks, but inject none of its faults."""
    from reknit.cli.tables import print_networks

    with Client(agent) as client:
        response = client.create_testbed(scenario)
    warn(response.testbed.warnings)
    warn(f"network {network.name} was refused: {network.reason}" for network in response.refused)
    if as_json:
        print(to_json(response))
    elif response.testbed.networks:
        print_networks(response.testbed.networks)


@click.command()
@options.agent
def down(agent: str | None) -> None:
    """Remove the substrate and its networks."""
    with Client(agent) as client:
        note("testbed deleted" if client.delete_testbed() else "there was no testbed")


@click.command()
@options.agent
@options.as_json
@click.option("--earlier", is_flag=True, help="Add earlier testbeds' incidents.")
def status(agent: str | None, as_json: bool, earlier: bool) -> None:
    """Show the networks and flows, what is down, and the incidents so far."""
    with Client(agent) as client:
        try:
            testbed = client.testbed()
        except NotFound as error:  # Its further lines are the agent's warnings.
            testbed, earlier = Testbed(warnings=str(error).splitlines()[1:]), True
        if earlier:
            incidents = [*client.incidents(earlier=True), *testbed.incidents]
            testbed.ClearField("incidents")
            testbed.incidents.extend(incidents)
    if as_json:
        print(to_json(testbed))
        return
    from reknit.cli.tables import print_testbed

    print_testbed(testbed)
    warn(testbed.warnings)
