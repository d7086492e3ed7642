"""Backup paths in the substrate that share bandwidth where their primaries are disjoint."""

from collections import Counter
from collections.abc import Mapping, Set
from dataclasses import dataclass, field

from reknit.graph import Priced, cheapest_path
from reknit.model import Embedding, Guarantee, Hop, Ledger, LinkKey, Network, links_along
from reknit_plugins.embedding.multipath.splitting import Nodes, protected_route

_NEARLY_FREE = 1e-3


@dataclass
class Layout:
    hosts: Mapping[str, str]
    primaries: dict[str, Nodes] = field(default_factory=dict)
    backups: dict[str, Nodes] = field(default_factory=dict)
    shared: set[str] = field(default_factory=set)
    """The links whose backups are in the pool."""

    def embedding(self, network: Network) -> Embedding:
        users = Counter(key for name in self.shared for key in links_along(self.backups[name]))
        routes = {}
        for name, link in network.links.items():
            backup = self.backups[name]
            meets = name in self.shared and any(users[key] > 1 for key in links_along(backup))
            pool = f"{network.name}/backups" if meets else None
            routes[name] = protected_route([self.primaries[name], backup], link.bandwidth_bps, pool)
        return Embedding(network, self.hosts, routes, guarantee=Guarantee("bandwidth"))


def converted(ledger: Ledger, spare: Embedding) -> Layout | None:
    """Lay each link's backup beneath its backup route, where the spare capacity was.

    It leaves that way only to avoid the backup of a link that can fail together with it.
    """
    primaries = {name: route.paths[0].nodes for name, route in spare.routes.items()}
    keys = {name: set(links_along(nodes)) for name, nodes in primaries.items()}
    layout = Layout(spare.hosts, primaries)
    for name, route in spare.routes.items():
        beneath = {key for carrier in route.backup_links[0] for key in keys[carrier]}
        rivals = (layout.backups[other] for other in layout.shared if keys[other] & keys[name])
        taken = {key for nodes in rivals for key in links_along(nodes)}
        if backup := _backup(ledger, primaries[name], beneath, keys[name] | taken):
            layout.shared.add(name)
        layout.backups[name] = backup or _backup(ledger, primaries[name], set(), keys[name])
    for path in layout.embedding(spare.network).paths():
        if not ledger.fits(path):
            return None
        ledger.book_path(path)
    return layout


def _backup(ledger: Ledger, primary: Nodes, cheap: Set[LinkKey], barred: Set[LinkKey]) -> Nodes:
    def price(node: str, hop: Hop) -> float | None:
        return None if hop.link in barred else hop.cost * (_NEARLY_FREE if hop.link in cheap else 1)

    return cheapest_path(Priced(ledger, price), primary[0], primary[-1], 0) or ()
