"""The outage of a link cut under load, and the packet rate that flows can offer on one core."""

import argparse
import os
import statistics
import time

from outside.streams import streaming, worst_ms
from reknit import Client, local_agent
from reknit.cli.terminal import print_table

LINK_MBPS, PAYLOAD_BYTES, HEADER_BYTES = 100, 1200, 28
LOADS = (0, 0.5, 0.9)
RATES_PPS = (10_000, 50_000, 100_000, 200_000, 400_000, 800_000)
SMALL_BYTES, FRAME_BYTES, SECONDS = 100, 42, 5
CUT = {"link_down": {"a": "A", "b": "B"}}


def build(client: Client, mbps: float, flows: list[dict[str, object]]) -> None:
    client.delete_testbed()
    network = {
        "name": "red",
        "routers": [{"name": "a", "host": "A"}, {"name": "b", "host": "B"}],
        "links": [{"a": "a", "b": "b", "bandwidth_mbps": mbps}],
        "endpoints": [{"name": "pc1", "router": "a"}, {"name": "pc2", "router": "b"}],
        "flows": [{"name": "load", "a": "pc1", "b": "pc2", **flow} for flow in flows],
    }
    substrate = {
        "defaults": {"capacity_mbps": 10_000},
        "nodes": [{"name": name} for name in "ABCD"],
        "links": [{"a": a, "b": b} for a, b in ("AB", "BC", "CD", "DA")],
    }
    client.create_testbed({"substrate": substrate, "networks": [network]})


def cut_once(client: Client, load: float) -> tuple[list[float], bool]:
    """Give the outage by a stream from outside, by the probes, and by the flow's three methods."""
    mbps = load * LINK_MBPS * PAYLOAD_BYTES / (PAYLOAD_BYTES + HEADER_BYTES)
    build(client, LINK_MBPS, [{"rate_mbps": mbps}] if load else [])
    with streaming(client, ("red", "a", "b")) as gaps:
        time.sleep(0.5)
        incident = client.recover_from(CUT)
    figures = [worst_ms(gaps), incident.link_outage_ms]
    for flow in incident.flows:
        figures += [flow.outage_ms, flow.loss_derived_ms, flow.rate_derived_ms]
    return figures, bool(incident.warnings)


def outages(client: Client, repeats: int) -> None:
    rounds = [[cut_once(client, load) for load in LOADS] for _ in range(repeats)]
    rows = []
    for load, trials in zip(LOADS, zip(*rounds, strict=True), strict=True):
        columns = zip(*(figures for figures, _ in trials), strict=True)
        cells = [f"{statistics.median(each):.1f} / {max(each):.1f}" for each in columns]
        warned = str(sum(is_warned for _, is_warned in trials))
        rows.append([f"{load:.0%}", *cells, *[""] * (5 - len(cells)), warned])
    print(f"A link cut, {repeats} times; median / worst in ms:")
    methods = [">Outside", ">Probes", ">Longest gap", ">Loss-derived", ">Rate-derived"]
    print_table([">Load", *methods, ">Warned"], rows)


def arrived(client: Client) -> tuple[float, float]:
    """Count by the receiver's interface, where a batch of packets has one header."""
    script = "cat /sys/class/net/eth0/statistics/rx_bytes /sys/class/net/eth0/statistics/rx_packets"
    size, frames = map(int, client.exec(script.split(), router="red/pc2").stdout.split())
    return (size - FRAME_BYTES * frames) / SMALL_BYTES, time.monotonic()


def rates(client: Client) -> None:
    rows = []
    for pps in RATES_PPS:
        flow: dict[str, object] = {
            "rate_mbps": 8e-6 * SMALL_BYTES * pps,
            "packet_bytes": SMALL_BYTES,
        }
        build(client, 5000, [flow])
        before, began_s = arrived(client)
        time.sleep(SECONDS)
        after, ended_s = arrived(client)
        (totals,) = client.flows()
        measured = (
            totals.offered_mbps * 1e6 / 8 / SMALL_BYTES,
            (after - before) / (ended_s - began_s),
        )
        cells = (f"{each:,.0f}" for each in (pps, *measured, totals.lost))
        rows.append([*cells, "yes" if totals.warnings else "no"])
        if totals.warnings:
            break
    print(f"\nPackets of {SMALL_BYTES} bytes a second, with the agent and its kernel on one core:")
    print_table([">Asked", ">Offered", ">At the interface", ">Lost", "Warning"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=20)
    repeats = parser.parse_args().repeats
    with local_agent() as client:
        outages(client, repeats)
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with local_agent() as client:
        rates(client)


if __name__ == "__main__":
    main()
