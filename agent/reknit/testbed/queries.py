"""Questions about a testbed that change nothing in it."""

import time
from copy import copy

from reknit.emulation.platform import GoodputTest
from reknit.errors import WrongState
from reknit.inputs import Problems
from reknit.model import Elements, Embedding, to_bps, to_mbps
from reknit.model.failure import RouterKey
from reknit.records import describe
from reknit.records.checks import add_check_outages
from reknit.testbed.testbed import Testbed
from reknit.v1 import agent_pb2, result_pb2
from reknit.witness.goodput import goodput_warnings

_LONGEST_TEST_S = 60


def members_of(testbed: Testbed, with_endpoints: bool = False) -> dict[str, set[str]]:
    """Name each network's routers and standbys."""
    return {
        name: {*e.network.routers, *e.standbys, *(e.network.endpoints if with_endpoints else ())}
        for name, e in dict(testbed.state.embeddings).items()
    }


def describe_networks(testbed: Testbed, only: str | None = None) -> list[result_pb2.Embedding]:
    """Take one consistent view on the controller's thread, and spell it out on this one."""
    controller = testbed.controller

    def view() -> list[tuple[Embedding, float]]:
        names = testbed.state.embeddings if only is None else [only]
        return [(controller.embedding(name), controller.plan_ms[name]) for name in names]

    return [controller.describe(*each) for each in testbed.call(view)]


def describe_down(testbed: Testbed) -> result_pb2.Failure:
    """List what is down. Call it on the controller's thread."""
    ledger, crashed = testbed.state.ledger, frozenset(testbed.controller.recovery.crashed)
    down = Elements(frozenset(ledger.down_nodes), frozenset(ledger.down_links), crashed)
    return describe.failure_message(testbed.spec.substrate, down)


def describe_testbed(testbed: Testbed, with_incidents: bool = True) -> agent_pb2.Testbed:
    instruments, controller, records = testbed.instruments, testbed.controller, testbed.records
    networks: list[tuple[Embedding, float]] = []

    def view() -> agent_pb2.Testbed:
        ledger, pids = testbed.state.ledger, instruments.status.pids() if instruments else {}
        networks.extend((e, controller.plan_ms[n]) for n, e in testbed.state.embeddings.items())
        return agent_pb2.Testbed(
            stages=records.stages,
            lacking_nodes=describe.node_shares(ledger.shortfall.millicpu.items()),
            lacking_links=describe.link_shares(ledger.substrate, ledger.shortfall.bps.items()),
            held_links=describe.link_ends(ledger.substrate, controller.responder.detector.held),
            warnings=records.warnings(),
            broken=records.broken,
            round_trips=describe.round_trip_messages(testbed.state),
            down=describe_down(testbed),
            processes=[
                agent_pb2.RouterProcess(network=network, router=router, pid=pid)
                for (network, router), pid in pids.items()
            ],
        )

    message = testbed.call(view)
    message.backend = testbed.backend
    message.networks.extend(controller.describe(*each) for each in networks)
    message.faults.extend(testbed.injector.in_force())
    if controller.precomputer:
        message.plans_ready, message.plans_wanted = controller.precomputer.progress()
    message.substrate.CopyFrom(describe.substrate_message(testbed.spec.substrate))
    message.substrate.warnings.extend(testbed.spec.warnings)
    if instruments:
        substrate, ports = testbed.spec.substrate, instruments.status.interfaces()
        for node in substrate.real_nodes:
            for hop, peer in zip(substrate.hops[node], substrate.neighbours(node), strict=True):
                link = substrate.real_links[substrate.whole(hop.link)].label
                message.interfaces.add(node=node, peer=peer, name=ports[node, hop.node], link=link)
        try:
            counts = instruments.probes.counts()
        except WrongState as error:
            counts = {}
            message.warnings.append(str(error))
        for (network, *place), count in counts.items():
            names = dict(zip(("a", "b") if place[1:] else ("link",), place, strict=True))
            (message.pair_probes if place[1:] else message.probes).add(
                network=network,
                sent=count.sent,
                lost=count.lost,
                least_received=count.least_received,
                interval_ms=count.interval_ns / 1e6,
                **names,
            )
    if testbed.witness:
        if with_incidents or (instruments and instruments.probes.has_flows):
            testbed.witness.refresh()
        message.flows.extend(records.flows.current())
        if with_incidents:
            message.blackouts.extend(records.blackouts())
        message.coverage.CopyFrom(describe_coverage(testbed))
    for incident in records.incidents.encoded() if with_incidents else ():
        message.incidents.add().MergeFromString(incident)  # A message of its own takes far more.
    if records.checks:
        message.checks.extend(records.check_results())
        faults = [*map(copy, list(records.faults)), *message.faults]
        add_check_outages(records.checks, message.incidents, faults)
    if delay := describe_delay(testbed):
        message.delay.CopyFrom(delay)
    return message


def read_logs(testbed: Testbed, only: RouterKey | None = None) -> list[agent_pb2.Log]:
    texts = testbed.live("keep logs").access.logs(only)
    return [
        agent_pb2.Log(network=network, member=member, source=source, text=text)
        for (network, member, source), text in texts.items()
    ]


def describe_coverage(testbed: Testbed) -> result_pb2.Coverage:
    records, networks = testbed.records, list(testbed.controller.recovery.installed)
    coverage = records.coverage()
    coverage.pairs_left_out = sum(map(testbed.live("see any").networks.pairs_left_out, networks))
    coverage.start_time.FromNanoseconds(time.time_ns() - time.monotonic_ns() + records.started_ns)
    return coverage


def describe_delay(testbed: Testbed) -> result_pb2.DelayEmulation | None:
    if not (count := testbed.instruments.delay.count() if testbed.instruments else None):
        return None
    message = result_pb2.DelayEmulation(emulated_by=count.emulated_by)
    if count.packets is not None:
        message.packets, message.late_packets = count.packets, count.late
        message.dropped_packets, message.worst_late_ms = count.dropped, count.worst_late_ns / 1e6
    return message


def measure_bandwidth(
    testbed: Testbed, request: agent_pb2.MeasureBandwidthRequest
) -> agent_pb2.MeasureBandwidthResponse:
    def prepare() -> tuple[Embedding, GoodputTest]:
        embedding = testbed.controller.embedding(request.network, "network")
        with Problems() as problems:
            for position, link in enumerate(request.links):
                problems.known(f"links[{position}]", "virtual link", link, embedding.links)
            offered_mbps = problems.amount(request, "", "offered_mbps", None, least=0.001)
            duration_s = problems.amount(request, "", "duration_s", None, 0.01, _LONGEST_TEST_S)
        every_link = embedding.network.links if request.by_class else embedding.links
        return embedding, testbed.live("measure bandwidth").goodput.prepare(
            [(embedding.name, link) for link in dict.fromkeys(request.links or every_link)],
            to_bps(offered_mbps) if offered_mbps else None,
            duration_s,
            request.reverse,
            request.by_class,
        )

    embedding, test = testbed.call(prepare)
    prepared_ns, response = time.monotonic_ns(), agent_pb2.MeasureBandwidthResponse()
    assert testbed.witness
    for key, goodput in test().items():
        if goodput.untested:
            response.links.add(link=key[1])
            response.warnings.append(f"{'/'.join(key)} was not tested: {goodput.untested}")
            continue
        response.links.add(
            link=key[1],
            offered_mbps=to_mbps(goodput.offered_bps),
            measured_mbps=to_mbps(goodput.delivered_bps),
            classes=[
                agent_pb2.ClassGoodput(
                    dscp=dscp, offered_mbps=to_mbps(offered), measured_mbps=to_mbps(delivered)
                )
                for dscp, offered, delivered in goodput.classes
            ],
        )
        planned_mbps = to_mbps(embedding.carried_bps(embedding.links[key[1]]))
        response.warnings.extend(goodput_warnings(key, goodput, planned_mbps))
        if testbed.witness.goodput.changed(key, prepared_ns, goodput.until_ns):
            response.warnings.append(f"{'/'.join(key)} failed or moved during its goodput test")
        elif request.by_class:
            continue  # It was not offered enough to show what the link can carry.
        elif not request.HasField("offered_mbps") or request.offered_mbps >= planned_mbps:
            testbed.witness.goodput.measured[key] = goodput
    return response
