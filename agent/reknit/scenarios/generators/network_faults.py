"""Lists the faults of one kind that can strike inside a network, to draw from or to go through."""

from collections.abc import Callable, Mapping

from reknit.inputs.networks import link_names
from reknit.v1.scenario_pb2 import EndpointName, Fault, Network, RouterName, VirtualLinkEnds

Names = tuple[str, ...]
"""A network's name, and the names of what fails in it."""


def _routers(network: Network) -> dict[Names, Fault]:
    named = (RouterName(network=network.name, router=each.name) for each in network.routers)
    return {(each.network, each.router): Fault(router_crash=each) for each in named}


def _endpoints(network: Network) -> dict[Names, Fault]:
    named = (EndpointName(network=network.name, endpoint=each.name) for each in network.endpoints)
    return {(each.network, each.endpoint): Fault(endpoint_crash=each) for each in named}


def _freezes(network: Network) -> dict[Names, Fault]:
    return {key: Fault(endpoint_freeze=f.endpoint_crash) for key, f in _endpoints(network).items()}


def _virtual_links(network: Network) -> dict[Names, Fault]:
    named = (VirtualLinkEnds(network=network.name, link=each) for each in link_names(network))
    return {(each.network, each.link): Fault(virtual_link_down=each) for each in named}


def _partitions(network: Network) -> dict[Names, Fault]:
    faults, routers = dict[Names, Fault](), [each.name for each in network.routers]
    for name in routers if len(routers) > 1 else ():
        partition = faults.setdefault((network.name, name), Fault()).partition
        partition.network = network.name
        partition.sides.add().append(name)
        partition.sides.add().extend([each for each in routers if each != name])
    return faults


FAULTS_IN: Mapping[str, Callable[[Network], dict[Names, Fault]]] = {
    "router": _routers,
    "endpoint": _endpoints,
    "endpoint-freeze": _freezes,
    "virtual-link": _virtual_links,
    "partition": _partitions,
}
