"""Turns the model into the messages that users see."""

from collections.abc import Iterable
from typing import Any

from reknit.inputs.specs import FaultSpec
from reknit.model import (
    Elements,
    Embedding,
    Link,
    LinkKey,
    Node,
    Path,
    Risk,
    State,
    Substrate,
    VirtualLink,
    Way,
    length_km,
    link_key,
    routers_along,
    to_cpu,
    to_mbps,
)
from reknit.model.substrate import USUAL_QUEUE_MS
from reknit.records.optical_use import optical_use
from reknit.v1 import result_pb2, scenario_pb2
from reknit.v1.result_pb2 import Stage


def substrate_message(substrate: Substrate) -> scenario_pb2.Substrate:
    return scenario_pb2.Substrate(
        nodes=[
            scenario_pb2.Node(
                name=node.name,
                cpu=to_cpu(node.millicpu),
                lat=node.lat,
                lon=node.lon,
                **_rate(node),
                **_attributes(node),
            )
            for node in substrate.real_nodes.values()
        ],
        links=[
            scenario_pb2.Link(
                a=link.a,
                b=link.b,
                name=link.name,
                capacity_mbps=to_mbps(link.capacity_bps),
                cost=link.cost,
                length_km=link.length_km,
                delay_ms=link.delay_ms,
                slots=link.slots or None,
                jitter_ms=link.jitter_ms or None,
                queue_ms=None if link.queue_ms == USUAL_QUEUE_MS else link.queue_ms,
                **_rate(link),
                **_attributes(link),
            )
            for link in substrate.real_links.values()
        ],
        risks=[
            scenario_pb2.Risk(
                name=risk.name,
                nodes=sorted(risk.nodes),
                links=link_ends(substrate, sorted(risk.links)),
                **_rate(risk),
            )
            for risk in substrate.risks.values()
        ],
    )


def _rate(element: Node | Link | Risk) -> dict[str, Any]:
    return element.rate._asdict() if element.rate else {}


def _attributes(element: Node | Link) -> dict[str, Any]:
    return {"attributes": dict(element.attributes)} if element.attributes else {}


def _names(substrate: Substrate, key: LinkKey) -> dict[str, Any]:
    link = substrate.real_links[substrate.whole(key)]
    return {"a": link.key[0], "b": link.key[1], "name": link.name}


def names_of(link: scenario_pb2.Link | scenario_pb2.LinkEnds) -> tuple[str, ...]:
    """Give what tells a link from all others: its nodes in order, and any name."""
    return *link_key(link.a, link.b), *[link.name] * bool(link.name)


def link_ends(substrate: Substrate, keys: Iterable[LinkKey]) -> list[scenario_pb2.LinkEnds]:
    """Name each real link once, though both of its halves may be among the keys."""
    whole = dict.fromkeys(map(substrate.whole, keys))
    return [scenario_pb2.LinkEnds(**_names(substrate, key)) for key in whole]


def embedding_message(
    embedding: Embedding, substrate: Substrate, plan_ms: float, exposure: str | None = None
) -> result_pb2.Embedding:
    guarantee = embedding.guarantee
    return result_pb2.Embedding(
        name=embedding.name,
        accepted=True,
        revenue=embedding.network.revenue,
        cost=embedding.cost(substrate),
        plan_ms=plan_ms,
        optimal=embedding.optimal,
        gap=embedding.gap,
        objective=embedding.objective,
        planned_by=embedding.planned_by,
        guarantee=result_pb2.Guarantee(kind=guarantee.kind, failures=guarantee.failures)
        if guarantee
        else None,
        protected=guarantee is not None and exposure is None,
        exposure=exposure,
        optical=optical_use(embedding, substrate) if embedding.optical else None,
        routers=[
            result_pb2.PlacedRouter(
                name=name,
                host=embedding.hosts.get(name),
                address=each.address,
                address6=each.address6,
            )
            for name, each in embedding.network.routers.items()
        ],
        endpoints=[
            result_pb2.PlacedEndpoint(
                name=name, router=each.router, address=each.address, address6=each.address6
            )
            for name, each in embedding.network.endpoints.items()
        ],
        standbys=[scenario_pb2.Standby(name=n, host=h) for n, h in embedding.standbys.items()],
        links=[_link_message(embedding, link, substrate) for link in embedding.links.values()],
    )


def _link_message(
    embedding: Embedding, link: VirtualLink, substrate: Substrate
) -> result_pb2.PlacedLink:
    message = result_pb2.PlacedLink(
        name=link.name,
        a=link.a,
        b=link.b,
        bandwidth_mbps=to_mbps(link.bandwidth_bps),
        added=link.name not in embedding.network.links,
        survive_percent=link.survive_percent,
        max_delay_ms=link.max_delay_ms,
        carried_mbps=to_mbps(embedding.carried_bps(link)),
    )

    def way_message(way: Way) -> result_pb2.BackupRoute:
        return result_pb2.BackupRoute(
            routers=routers_along(embedding.links, link.a, way), links=way
        )

    if detour := embedding.detours.get(link.name) or embedding.rerouted.get(link.name):
        message.detour.CopyFrom(way_message(detour))
    if former := embedding.former_routes.get(link.name):
        message.backups.extend(map(way_message, embedding.ways(link.name, former)))
    if route := embedding.routes.get(link.name):
        message.spare_mbps = to_mbps(route.spare_bps)
        message.partial = route.usable_bps < link.bandwidth_bps
        message.backups.extend(map(way_message, embedding.ways(link.name, route)))
        message.paths.extend(_path_message(path, substrate) for path in route.paths)
    return message


def _path_message(path: Path, substrate: Substrate) -> result_pb2.Path:
    message = result_pb2.Path(
        nodes=[node for node in path.nodes if node not in substrate.junctions],
        links=[link.label for link in substrate.real_links_along(path.nodes)],
        delay_ms=substrate.delay_along(path.nodes),
        mbps=to_mbps(path.bps),
        backup=path.backup,
        shared=path.pool is not None,
    )
    if spectrum := path.spectrum:
        message.first_slot, message.slots = spectrum.first_slot, spectrum.slots
        message.modulation, message.fec_percent = spectrum.modulation, spectrum.fec_percent
        if spectrum.reach_km is not None:
            message.reach_km = spectrum.reach_km
            message.length_km = sum(length_km(substrate, key) or 0.0 for key in path.links)
    return message


def node_shares(millicpu: Iterable[tuple[str, int]]) -> list[Stage.NodeShare]:
    return [Stage.NodeShare(name=node, cpu=to_cpu(amount)) for node, amount in millicpu]


def link_shares(substrate: Substrate, bps: Iterable[tuple[LinkKey, int]]) -> list[Stage.LinkShare]:
    return [Stage.LinkShare(**_names(substrate, key), mbps=to_mbps(amount)) for key, amount in bps]


def round_trip_messages(state: State) -> list[result_pb2.RoundTrip]:
    substrate, measured = state.substrate, state.round_trips_ms
    return [
        result_pb2.RoundTrip(
            **_names(substrate, key),
            round_trip_ms=sum(measured.get(half, 0) for half in substrate.halves(key)),
        )
        for key in measured
        if key in substrate.real_links
    ]


def failure_message(substrate: Substrate, elements: Elements) -> result_pb2.Failure:
    links = link_ends(substrate, sorted(elements.causes().links))
    return result_pb2.Failure(
        nodes=sorted(elements.nodes),
        links=[link for link in links if elements.nodes.isdisjoint((link.a, link.b))],
        routers=[scenario_pb2.RouterName(network=n, router=r) for n, r in sorted(elements.routers)],
    )


def group_fault(substrate: Substrate, elements: Elements) -> scenario_pb2.Fault:
    failure = failure_message(substrate, elements)
    group = scenario_pb2.Group(links=failure.links, nodes=failure.nodes)
    return scenario_pb2.Fault(group_down=group)


def fault_message(fault_id: int, fault: FaultSpec) -> result_pb2.ActiveFault:
    target = fault.target
    message = scenario_pb2.Fault(
        at_s=fault.at_s,
        duration_s=fault.duration_s,
        node_down=next(iter(target.nodes), None),
        link_down=next(({"a": a, "b": b} for a, b in target.causes().links), None),
        router_crash=next(({"network": n, "router": r} for n, r in target.routers), None),
    )
    if fault.written is not None:
        message.CopyFrom(fault.written)
        message.at_s = fault.at_s
        message.ClearField("repeat")
        message.ClearField("period_s")
        message.MergeFrom(scenario_pb2.Fault(duration_s=fault.duration_s))
    if fault.period_s:
        message.repeat, message.period_s = fault.repeat, fault.period_s
    return result_pb2.ActiveFault(id=fault_id, fault=message)
