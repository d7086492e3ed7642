"""Makes networks of a substrate's traffic matrix."""

from collections.abc import Iterator

from reknit.inputs import Problems
from reknit.inputs.networks import DEFAULT_EMBEDDER, read_choice
from reknit.inputs.substrates import load_source
from reknit.limits import LONGEST_NAME, MOST_NETWORKS
from reknit.model import Substrate, to_bps
from reknit.planning.registry import Registry
from reknit.plugin import Embedder
from reknit.v1.scenario_pb2 import Network, Scenario


def demanded(
    problems: Problems, scenario: Scenario, substrate: Substrate, registry: Registry
) -> Iterator[Network]:
    wanted, given = scenario.demands, scenario.substrate
    scale = problems.amount(wanted, "demands", "scale", 1.0, least=1e-12)
    max_delay_ms = problems.amount(wanted, "demands", "max_delay_ms", None)
    embedder = wanted.embedder.name or DEFAULT_EMBEDDER
    read_choice(problems, "demands.embedder", Embedder, embedder, wanted.embedder, registry)
    of_source = load_source(problems, given.source, registry).demands if given.source else ()
    demands = [*given.demands, *of_source]
    if not any(each.mbps for each in demands):
        problems.add("demands", "the substrate has none; SNDlib's maps and files do")
    problems.at_most("demands", demands, MOST_NETWORKS)
    taken = {network.name for network in scenario.networks}
    for position, demand in enumerate(demands):
        field = f"substrate.demands[{position}]"
        mbps = scale * problems.amount(demand, field, "mbps", 0)
        if not (problems.known_ends(field, "node", demand, substrate.real_nodes) and mbps):
            continue
        if demand.a == demand.b:
            problems.add(field, f"joins {demand.a} to itself")
        name = stem = f"{demand.a}-{demand.b}".replace("/", "_")[: LONGEST_NAME - 10]
        for number in range(2, len(taken) + 3):
            if name not in taken:
                break
            name = f"{stem}#{number}"
        taken.add(name)
        network = Network(name=name, embedder=wanted.embedder)
        for router, node in (("a", demand.a), ("b", demand.b)):
            network.routers.add(name=router, host=node, locations=[node])
        least_mbps = mbps if to_bps(mbps) else 1e-6
        network.links.add(a="a", b="b", bandwidth_mbps=least_mbps, max_delay_ms=max_delay_ms)
        yield network
