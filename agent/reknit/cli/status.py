"""`reknit up`, `down` and `status`: the testbed of a running agent."""

import click

from reknit.cli import options
from reknit.cli.output import note, to_json, warn
from reknit.errors import NotFound


@click.command()
@options.scenario
@options.agent
@options.as_json
def up(scenario: str, agent: str | None, as_json: bool) -> None:
    """Build a scenario's substrate and networks, but inject none of its faults."""
    from reknit.cli.tables import print_networks

    with options.connect(agent) as client:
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
    with options.connect(agent) as client:
        note("testbed deleted" if client.delete_testbed() else "there was no testbed")


@click.command()
@options.agent
@options.as_json
@click.option("--earlier", is_flag=True, help="Add earlier testbeds' incidents.")
def status(agent: str | None, as_json: bool, earlier: bool) -> None:
    """Show the networks and flows, what is down, and the incidents so far."""
    from reknit.v1.agent_pb2 import Testbed

    with options.connect(agent) as client:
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
    from reknit.cli.grid import show
    from reknit.cli.tables import print_blackouts, print_impacts, print_networks
    from reknit.tables.recovery import INCIDENTS, STAGES
    from reknit.tables.traffic import FLOWS
    from reknit.wording import counted, delay_text, failure_text, fault_text, listed, loss_text

    if not testbed.backend:
        print("There is no testbed. Build one with `reknit up SCENARIO`.")
        if testbed.incidents:
            print("\nEarlier incidents:")
            show(INCIDENTS.table(testbed.incidents), gap=False)
            print_impacts(testbed.incidents)
        warn(testbed.warnings)
        return
    nodes, links = len(testbed.substrate.nodes), len(testbed.substrate.links)
    print(f"Substrate: {counted(nodes, 'node')} and {counted(links, 'link')} on {testbed.backend}")
    if testbed.HasField("delay"):
        print(delay_text(testbed.delay))
    if testbed.broken:
        print(f"Broken: {testbed.broken}. Trust no figure; remove it with `reknit down`.")
    print(f"Down: {failure_text(testbed.down) or 'nothing'}")
    lacks = [f"node {node.name} lacks {node.cpu:g} CPU" for node in testbed.lacking_nodes]
    lacks += [
        f"link {link.a}-{link.b} lacks {link.mbps:g} Mbit/s" for link in testbed.lacking_links
    ]
    if lacks:
        print(f"Repaired in part: {listed(lacks)}")
    if testbed.held_links:
        print(f"Held down: {listed([f'link {link.a}-{link.b}' for link in testbed.held_links])}")
    faults = [
        "flapping " * bool(f.fault.repeat) + fault_text(f.fault) + loss_text(f)
        for f in testbed.faults
    ]
    print(f"Faults in force: {', '.join(faults) or 'none'}")
    if testbed.networks:
        print()
        print_networks(testbed.networks)
    show(FLOWS.table(testbed.flows))
    show(INCIDENTS.table(testbed.incidents))
    print_impacts(testbed.incidents)
    show(STAGES.table(testbed.stages))
    if testbed.coverage.HasField("shortest_visible_ms"):
        print_blackouts(testbed.blackouts, testbed.coverage)
    warn(testbed.warnings)
