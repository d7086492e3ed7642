"""Results as tables for a person. Each that has no rows prints nothing."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import pairwise, zip_longest

from reknit.cli.terminal import print_lines, print_table, show
from reknit.tables.checks import CHECKS
from reknit.tables.conclusions import (
    availability_text,
    coverage_text,
    probes_text,
    unwatched_text,
    worst_blackout_text,
)
from reknit.tables.recovery import FAULTS, INCIDENTS, REPAIRS, STAGES
from reknit.tables.traffic import BLACKOUTS, FLOWS, IMPACTS, Passage, darkness, endpoints, passages
from reknit.v1.agent_pb2 import Testbed
from reknit.v1.result_pb2 import (
    Blackout,
    Coverage,
    Embedding,
    Incident,
    OpticalSummary,
    Path,
    PlacedLink,
    Repair,
    Result,
)
from reknit.wording import (
    counted,
    delay_text,
    ends_text,
    failure_text,
    fault_text,
    last_seen,
    listed,
    loss_text,
    occasions,
)

_MOST_ROWS, _MOST_BLACKOUTS = 50, 20


def print_result(result: Result) -> None:
    accepted = sum(network.accepted for network in result.initial)
    print(f"\n{accepted} of {len(result.initial)} networks embedded on {result.backend}.")
    for network in (each for each in result.initial if not each.accepted):
        print(f"{network.name} was refused: {network.reason}")
    if result.HasField("optical"):
        print(_optical_text(result.optical))
    show(endpoints(last_seen(result)))
    # Otherwise the incidents tell it all.
    if result.disturbances or any(each.fault.duration_s for each in result.faults):
        show(FAULTS.table(result.faults, _MOST_ROWS))
    show(INCIDENTS.table(result.incidents), legend=True)
    print_lines(probes_text(result.incidents))
    show(REPAIRS.table((each for each in result.repairs if each.moves), _MOST_ROWS))
    show(STAGES.table(result.stages))
    show(FLOWS.table(result.flows))
    print_impacts(result.incidents, result.repairs, legend=True)
    show(CHECKS.table(result.checks))
    if result.coverage.HasField("shortest_visible_ms"):
        _print_blackouts(result.blackouts, result.coverage)
    elif result.backend == "sim":
        print("\nSimulated: links and Mbit/s are as planned. Nothing was measured.")
    print_lines(availability_text(result.summary))
    if result.HasField("delay"):
        print(delay_text(result.delay))


def print_testbed(testbed: Testbed) -> None:
    if not testbed.backend:
        print("There is no testbed. Build one with `reknit up SCENARIO`.")
        if testbed.incidents:
            print("\nEarlier incidents:")
            show(INCIDENTS.table(testbed.incidents), gap=False)
            print_impacts(testbed.incidents)
        return
    nodes, links = len(testbed.substrate.nodes), len(testbed.substrate.links)
    print(f"Substrate: {counted(nodes, 'node')} and {counted(links, 'link')} on {testbed.backend}")
    if testbed.HasField("delay"):
        print(delay_text(testbed.delay))
    if testbed.broken:
        print(f"Broken: {testbed.broken}. Trust no figure; remove it with `reknit down`.")
    print(f"Down: {failure_text(testbed.down) or 'nothing'}")
    lacks = [f"node {node.name} lacks {node.cpu:g} CPU" for node in testbed.lacking_nodes]
    lacks += [f"{ends_text(link)} lacks {link.mbps:g} Mbit/s" for link in testbed.lacking_links]
    if lacks:
        print(f"Repaired in part: {listed(lacks)}")
    if testbed.held_links:
        print(f"Held down: {listed(list(map(ends_text, testbed.held_links)))}")
    faults = [
        "flapping " * bool(f.fault.repeat) + fault_text(f.fault) + loss_text(f)
        for f in testbed.faults
    ]
    print(f"Faults in force: {', '.join(faults) or 'none'}")
    if testbed.networks:
        print()
        print_networks(testbed.networks)
    show(FLOWS.table(testbed.flows))
    show(CHECKS.table(testbed.checks))
    show(INCIDENTS.table(testbed.incidents))
    print_impacts(testbed.incidents)
    show(STAGES.table(testbed.stages))
    if testbed.coverage.HasField("shortest_visible_ms"):
        _print_blackouts(testbed.blackouts, testbed.coverage)


def _print_blackouts(blackouts: Sequence[Blackout], coverage: Coverage) -> None:
    """List the worst of those that no incident explains, and then give the worst of all."""
    unexplained = [each for each in blackouts if not each.incident and darkness(each)[0]]
    show(BLACKOUTS.table(unexplained, _MOST_BLACKOUTS, darkness))
    print()
    print_lines(worst_blackout_text(blackouts), coverage_text(coverage), unwatched_text(coverage))


def print_impacts(
    incidents: Iterable[Incident], repairs: Iterable[Repair] = (), legend: bool = False
) -> None:
    measured = occasions(incidents, repairs)
    if hurt := passages(measured):
        show(IMPACTS.table(hurt, _MOST_ROWS, Passage.harm), legend)
    elif measured:
        print("\nNo flow suffered anything.")


def _optical_text(summary: OpticalSummary) -> str:
    text = f"Optical: {summary.blocking_ratio:.1%} blocked, {summary.utilisation:.1%} of slots used"
    if summary.HasField("protection_overhead"):
        text += f"; a network takes {summary.slot_usage:.4g} slots, {summary.splits:.3g} splits"
        text += f" and {summary.protection_overhead:.3g} times its rate"
    return f"{text}."


def print_networks(networks: Sequence[Embedding]) -> None:
    rows = []
    for network in networks:
        routers = [
            " ".join(filter(None, (r.name, r.address, r.address6, "on", r.host or "(down)")))
            + " (frozen)" * r.frozen
            for r in network.routers
        ]
        routers += [f"{standby.name} (standby) on {standby.host}" for standby in network.standbys]
        links = "\n".join(map(_link_text, network.links))
        rows.append([network.name, _protection_text(network), "\n".join(routers), links])
    print_table(["Network", "Protected", "Routers", "Virtual links"], rows)
    show(endpoints(networks))


def _protection_text(network: Embedding) -> str:
    if network.protected:
        return f"yes: {network.guarantee.kind},\n{counted(network.guarantee.failures, 'failure')}"
    return textwrap.fill(f"no: {network.exposure}", 24) if network.exposure else "no"


def _link_text(link: PlacedLink) -> str:
    paths = map(_path_text, link.paths)
    is_partial = link.paths and link.carried_mbps < link.bandwidth_mbps
    part = f"{link.carried_mbps:g} of " if is_partial else ""
    spare = f" + {link.spare_mbps:g} spare" if link.spare_mbps else ""
    down = f"(over routers {' '.join(link.detour.routers)})" if link.detour.routers else "(down)"
    return f"{link.name} {part}{link.bandwidth_mbps:g}{spare} Mbit/s: {'; '.join(paths) or down}"


def _path_text(path: Path) -> str:
    words = [path.nodes[0]]
    for (a, b), name in zip_longest(pairwise(path.nodes), path.links):
        words += [b] if name in (None, f"{a}-{b}", f"{b}-{a}") else [f"[{name}]", b]
    text = " ".join(words) + " (backup)" * path.backup
    text += f" ({path.delay_ms:.4g} ms)" * bool(path.delay_ms)
    if path.HasField("slots"):
        slots = f"slots {path.first_slot}-{path.first_slot + path.slots - 1}"
        text += f" ({path.mbps / 1000:g}G, {path.modulation}, {slots})"
    return text
