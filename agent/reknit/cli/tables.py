"""Results as tables for a person."""

import textwrap
from collections.abc import Iterable, Sequence

from reknit.cli.grid import print_table
from reknit.cli.traffic_tables import print_endpoints
from reknit.v1.result_pb2 import (
    Blackout,
    Coverage,
    Embedding,
    Incident,
    OpticalSummary,
    Path,
    PlacedLink,
    Stage,
)
from reknit.wording import (
    blackout_place,
    blackout_text,
    counted,
    duration_text,
    failure_text,
    rerouted_links,
)

_MEASURED_LEGEND = """\
Restored   virtual links that got a new path, of those that the fault broke
Outage     the longest {} (measured)
Recovery   from the fault to the last change: detect + plan + apply (measured)
Bandwidth  Mbit/s reserved again, of what was lost (planned)
Goodput    Mbit/s of payload delivered afterwards; headers take up to 2% (measured)"""
_PREDICTED_LEGEND = (
    "Predicted  the outage by the links' delays and the controller's place (planned)"
)

_MOST_BLACKOUTS = 20
_OUTAGES = "outage_ms", "end_to_end_outage_ms"


def _outage_text(incident: Incident, worst: Blackout | None) -> str:
    figures = [getattr(incident, name) for name in _OUTAGES if incident.HasField(name)]
    if worst and worst.duration_ms > max(figures, default=0):
        return _length_text(worst)
    return duration_text(max(figures)) if figures else "-"


def _length_text(blackout: Blackout) -> str:
    return "over " * (not blackout.ended) + duration_text(blackout.duration_ms)


def requested_blackouts(
    blackouts: Iterable[Blackout], networks: Iterable[Embedding]
) -> list[Blackout]:
    """Leave out the links that an embedder added, and put the longest last."""
    added = {(each.name, link.name) for each in networks for link in each.links if link.added}
    requested = (each for each in blackouts if (each.network, each.link) not in added)
    return sorted(requested, key=lambda each: each.duration_ms)


def print_blackouts(blackouts: Sequence[Blackout], coverage: Coverage) -> None:
    """List the longest of those that no incident explains, and then give the worst of all."""
    unexplained = [each for each in blackouts if not each.incident]
    if shown := sorted(unexplained[-_MOST_BLACKOUTS:], key=lambda each: each.at_s):
        rows = ([blackout_place(each), f"{each.at_s:z.2f} s", _length_text(each)] for each in shown)
        print_table(["Dark with no incident", ">From", ">For"], rows)
        more = len(unexplained) - len(shown)
        print(f"and {more} shorter\n" if more else "")
    print(f"Worst blackout: {blackout_text(blackouts[-1])}." if blackouts else "No blackout.")
    limits = [f"A gap under {coverage.shortest_visible_ms:g} ms may go unseen, away from a fault"]
    if coverage.pairs_left_out:
        limits.append(f"{coverage.pairs_left_out:.0f} pairs of routers are not probed")
    if coverage.stalls:
        stalls = f"{counted(coverage.stalls, 'time')}, for up to {coverage.longest_stall_ms:.0f} ms"
        limits.append(f"the machine stalled {stalls}")
    print(f"{'; '.join(limits)}.")


def print_incidents(
    incidents: Sequence[Incident], blackouts: Sequence[Blackout] = (), legend: bool = False
) -> None:
    """`blackouts` has the longest last."""
    worst = {each.incident: each for each in blackouts}
    measured = any(incident.HasField("recovery_ms") for incident in incidents)
    columns = ["Fault", ">Restored", ">Outage", ">Recovery", ">Bandwidth", ">Goodput", "By"]
    rows = [
        [
            failure_text(each.failed),
            f"{each.restored_links} of {each.affected_links}"
            + (f"\n+{each.partial_links} in part" if each.partial_links else "")
            + (f"\n+{rerouted} rerouted" if (rerouted := rerouted_links(each)) else ""),
            _outage_text(each, worst.get(each.id)),
            f"{each.recovery_ms:.1f} ms" if each.HasField("recovery_ms") else "-",
            f"{each.restored_mbps:g} of {each.affected_mbps:g}",
            _rate(each.measured_mbps) if each.HasField("measured_mbps") else "-",
            "\n".join([*each.strategies, *["(precomputed)"] * each.precomputed]) or "-",
        ]
        for each in incidents
    ]
    if any(incident.pairs for incident in incidents):
        columns[3:3] = ">On links", ">End to end"
        for row, each in zip(rows, incidents, strict=True):
            row[3:3] = (
                duration_text(getattr(each, name)) if each.HasField(name) else "-"
                for name in _OUTAGES
            )
    if is_predicted := any(incident.predicted_outage_ms for incident in incidents):
        columns.insert(2, ">Predicted")
        for row, each in zip(rows, incidents, strict=True):
            has_one = each.HasField("predicted_outage_ms")
            row.insert(2, duration_text(each.predicted_outage_ms) if has_one else "-")
    print_table(columns, rows)
    if legend and measured:
        intervals = sorted({i.probe_interval_ms for i in incidents if i.HasField("outage_ms")})
        has_flows = any(incident.flows for incident in incidents)
        outage = "silence between probe packets, on any link or pair of routers"
        outage = "blackout of any link, pair of routers or flow" if has_flows else outage
        print(f"\n{_MEASURED_LEGEND.format(outage)}")
        if is_predicted:
            print(_PREDICTED_LEGEND)
        if any(incident.pairs for incident in incidents):
            print("On links   the outage of the restored links alone (measured)")
            print("End to end the same between the routers that are still up (measured)")
        if intervals:
            print(f"Probes were sent every {' or '.join(f'{ms:g}' for ms in intervals)} ms.")
    elif legend:
        print("\nSimulated: links and Mbit/s are as planned. Nothing was measured.")
        if is_predicted:
            print(_PREDICTED_LEGEND)


def print_stages(stages: Iterable[Stage]) -> None:
    columns = [
        "Stage",
        "CPU given",
        "Mbit/s given",
        "Whole again",
        "Overhead",
        "Penalty",
        "Bandwidth",
        "Goodput",
    ]
    rows = (
        [
            str(each.number),
            f"{sum(node.cpu for node in each.nodes):g}",
            f"{sum(link.mbps for link in each.links):g}",
            f"{each.restored_networks} of {each.affected_networks}",
            f"{each.overhead:g}",
            f"{each.penalty:g}",
            f"{each.restored_mbps:g} of {each.affected_mbps:g}",
            _rate(each.measured_mbps) if each.HasField("measured_mbps") else "-",
        ]
        for each in stages
    )
    print_table([f">{name}" for name in columns], rows)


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
    print_endpoints(networks)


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


def _rate(mbps: float) -> str:
    return f"{mbps:.1f}" if mbps >= 10 else f"{mbps:.3g}"
