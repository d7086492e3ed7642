"""Results as tables for a person. Each that has no rows prints nothing."""

import textwrap
from collections.abc import Iterable, Sequence

from reknit.cli.grid import print_lines, print_table, show
from reknit.tables.conclusions import coverage_text, unwatched_text, worst_blackout_text
from reknit.tables.traffic import BLACKOUTS, IMPACTS, Passage, darkness, endpoints, passages
from reknit.v1.result_pb2 import (
    Blackout,
    Coverage,
    Embedding,
    Incident,
    OpticalSummary,
    Path,
    PlacedLink,
    Repair,
)
from reknit.wording import counted, occasions

MOST_ROWS, _MOST_BLACKOUTS = 50, 20


def print_blackouts(blackouts: Sequence[Blackout], coverage: Coverage) -> None:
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
        show(IMPACTS.table(hurt, MOST_ROWS, Passage.harm), legend)
    elif measured:
        print("\nNo flow suffered anything.")


def optical_text(summary: OpticalSummary) -> str:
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
    part = (
        f"{link.carried_mbps:g} of "
        if link.paths and link.carried_mbps < link.bandwidth_mbps
        else ""
    )
    spare = f" + {link.spare_mbps:g} spare" if link.spare_mbps else ""
    down = (
        f"(over routers {' '.join(link.detour.routers)})" if link.HasField("detour") else "(down)"
    )
    return f"{link.name} {part}{link.bandwidth_mbps:g}{spare} Mbit/s: {'; '.join(paths) or down}"


def _path_text(path: Path) -> str:
    text = " ".join(path.nodes) + " (backup)" * path.backup
    if path.HasField("slots"):
        slots = f"slots {path.first_slot}-{path.first_slot + path.slots - 1}"
        text += f" ({path.mbps / 1000:g}G, {path.modulation}, {slots})"
    return text
