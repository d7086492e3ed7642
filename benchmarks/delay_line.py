"""The delay line's packet rate and its error, by instruments that share no code with it."""

import argparse
import json
import os
import statistics
import time

from idle_demo import idle_demo
from outside.addresses import address_of
from outside.trains import round_trips_ms, tcp_mbps
from reknit import Client, local_agent
from reknit.cli.terminal import print_table

DELAYS_MS = (0, 1, 10, 40)
"""From a round trip of 100 ms on, ping prints whole milliseconds."""
RATES_PPS = (5_000, 10_000, 20_000, 40_000, 60_000, 80_000, 120_000, 200_000)
PAYLOAD_BYTES, SECONDS = 1400, 3


def build(client: Client, delay_ms: float, mbps: float) -> None:
    client.delete_testbed()
    link = {"a": "A", "b": "B", "capacity_mbps": 10_000, "delay_ms": delay_ms}
    network = {
        "name": "red",
        "routers": [{"name": "a", "host": "A"}, {"name": "b", "host": "B"}],
        "links": [{"a": "a", "b": "b", "bandwidth_mbps": mbps}],
    }
    substrate = {"nodes": [{"name": "A"}, {"name": "B"}], "links": [link]}
    client.create_testbed({"substrate": substrate, "networks": [network]})


def errors(client: Client) -> None:
    rows = []
    for delay_ms in DELAYS_MS:
        build(client, delay_ms, 100)
        excess = sorted(ms - 2 * delay_ms for ms in round_trips_ms(client, 1000, 0.005))
        figures = excess[0], statistics.median(excess), excess[len(excess) * 99 // 100], excess[-1]
        rows.append([str(delay_ms), *(f"{ms:.2f}" for ms in figures)])
    print("Ping's round trip, less twice the delay, in ms:")
    print_table([">Delay", ">Least", ">Median", ">99th percentile", ">Worst"], rows)


def rates(client: Client) -> None:
    rows = []
    for pps in RATES_PPS:
        build(client, 20, 10_000)
        client.exec(["sh", "-c", "iperf3 -s1 >/dev/null 2>&1 & sleep 0.3"], router="red/b")
        before, bps = client.testbed().delay, 8 * PAYLOAD_BYTES * pps
        command = f"iperf3 -Ju -c {address_of(client, 'red/b')} -w 4M -l {PAYLOAD_BYTES} -b {bps}"
        report = client.exec([*command.split(), "-t", str(SECONDS)], router="red/a").stdout
        total, after = json.loads(report)["end"]["sum"], client.testbed().delay
        late = (after.late_packets - before.late_packets) / (after.packets - before.packets)
        sent, lost = total["packets"], total["lost_packets"]
        figures = f"{sent / SECONDS:,.0f}", f"{lost / sent:.2%}", f"{late:.1%}"
        rows.append([*figures, "yes" if client.testbed().warnings else "no"])
        if sent < 0.9 * pps * SECONDS or lost > 0.05 * sent:
            break
    print(f"\nUDP by iperf3, {PAYLOAD_BYTES} bytes, at 20 ms. Lateness is the line's own count:")
    print_table([">Sent a second", ">Lost", ">Over 1 ms late", "Warning"], rows)


def tcp(client: Client) -> None:
    rows = []
    for mbps in (100, 300, 1000):
        rows.append([str(mbps)])
        for delay_ms in (0, 20):
            build(client, delay_ms, mbps)
            rows[-1].append(f"{tcp_mbps(client, 6, 3):.1f}")
    print("\nTCP by iperf3, in Mbit/s:")
    print_table([">Link", ">No delay", ">20 ms"], rows)


def demo(client: Client, repeats: int) -> None:
    client.delete_testbed()
    scenario = idle_demo()
    scenario.substrate.delay_from_distance = True
    for position, fault in enumerate(scenario.faults):
        fault.at_s = 1 + 1.5 * position
    results = []
    for _ in range(repeats):
        time.sleep(1)  # The kernel is still removing the last testbed.
        results.append(client.run_scenario(scenario))
    shares = [i.measured_mbps / i.restored_mbps for each in results for i in each.incidents]
    warned = [list(each.warnings) for each in results if each.warnings]
    print(f"\nThe demo with delay on every link: goodput {min(shares):.1%} to {max(shares):.1%};")
    print(f"{len(warned)} of {repeats} runs had a warning", *warned, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=10, help="of the demo")
    repeats = parser.parse_args().repeats
    os.environ["REKNIT_NO_NETEM"] = "1"
    with local_agent() as client:
        errors(client)
        rates(client)
        tcp(client)
        demo(client, repeats)


if __name__ == "__main__":
    main()
