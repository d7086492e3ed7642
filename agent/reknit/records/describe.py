"""Turns the model into the messages that users see."""

from collections.abc import Iterable

from reknit.inputs.specs import FaultSpec
from reknit.model import (
    Elements,
    Embedding,
    LinkKey,
    Path,
    State,
    Substrate,
    VirtualLink,
    Way,
    length_km,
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
            scenario_pb2.Node(name=node.name, cpu=to_cpu(node.millicpu), lat=node.lat, lon=node.lon)
            for node in substrate.nodes.values()
        ],
        links=[
            scenario_pb2.Link(
                a=link.a,
                b=link.b,
                capacity_mbps=to_mbps(link.capacity_bps),
                cost=link.cost,
                length_km=link.length_km,
                delay_ms=link.delay_ms,
                slots=link.slots or None,
                jitter_ms=link.jitter_ms or None,
                queue_ms=None if link.queue_ms == USUAL_QUEUE_MS else link.queue_ms,
            )
            for link in substrate.links.values()
        ],
    )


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
        optical=optical_use(embedding) if embedding.optical else None,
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
        nodes=path.nodes, mbps=to_mbps(path.bps), backup=path.backup, shared=path.pool is not None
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


def link_shares(bps: Iterable[tuple[LinkKey, int]]) -> list[Stage.LinkShare]:
    return [Stage.LinkShare(a=a, b=b, mbps=to_mbps(amount)) for (a, b), amount in bps]


def round_trip_messages(state: State) -> list[result_pb2.RoundTrip]:
    measured = state.round_trips_ms.items()
    return [result_pb2.RoundTrip(a=a, b=b, round_trip_ms=ms) for (a, b), ms in measured]


def failure_message(elements: Elements) -> result_pb2.Failure:
    return result_pb2.Failure(
        nodes=sorted(elements.nodes),
        links=[scenario_pb2.LinkEnds(a=a, b=b) for a, b in sorted(elements.causes().links)],
        routers=[scenario_pb2.RouterName(network=n, router=r) for n, r in sorted(elements.routers)],
    )


def group_fault(elements: Elements) -> scenario_pb2.Fault:
    failure = failure_message(elements)
    group = scenario_pb2.Group(links=failure.links, nodes=failure.nodes)
    return scenario_pb2.Fault(group_down=group)


def fault_message(fault_id: int, fault: FaultSpec) -> result_pb2.ActiveFault:
    target = failure_message(fault.target)
    message = scenario_pb2.Fault(
        at_s=fault.at_s,
        duration_s=fault.duration_s,
        node_down=next(iter(target.nodes), None),
        link_down=next(iter(target.links), None),
        router_crash=next(iter(target.routers), None),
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
