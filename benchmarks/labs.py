"""Runs labs on germany50, and times a cut and a router's crash by ping between their hosts.

It needs root and FRR. The stream lasts until the incident is complete, so it sees a later gap too.
"""

import argparse
import re
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

from reknit import Client, local_agent
from reknit.cli.terminal import print_table

EXAMPLES = sorted((Path(__file__).parent.parent / "examples/labs").glob("*/*.clab.yml"))


def gap_ms(client: Client, fault: dict[str, object]) -> tuple[float, float]:
    """Give ping's longest gap between the first two hosts, and the agent's worst pair."""
    one, other, *_ = client.network("lab").endpoints
    script = f"echo $$ > /tmp/reknit-ping-{client.pid}; exec ping -nD -i0.002 -w200 {other.address}"
    stop = f"kill -INT $(cat /tmp/reknit-ping-{client.pid}); rm /tmp/reknit-ping-{client.pid}"
    with ThreadPoolExecutor(1) as pool:
        stream = pool.submit(client.exec, ["sh", "-c", script], endpoint=f"lab/{one.name}")
        time.sleep(0.5)
        incident = client.recover_from(fault, timeout_s=120)
        ended_s = time.time()
        client.exec(["sh", "-c", stop], endpoint=f"lab/{one.name}")
    lines = re.findall(r"\[([\d.]+)\] \d+ bytes .* icmp_seq=(\d+)", stream.result().stdout)
    replies = [(float(at_s), int(number)) for at_s, number in lines]
    # A pause in which nothing is lost is ping's own.
    gaps_s = [b[0] - a[0] for a, b in pairwise(replies) if (b[1] - a[1]) % 65536 != 1]
    longest_s = max([0, ended_s - replies[-1][0], *gaps_s])
    for warning in incident.warnings:
        print("warning:", warning)
    return 1000 * longest_s, incident.outage_ms


def trial(client: Client, lab: Path) -> list[str]:
    network = {"name": "lab", "source": str(lab), "standby_count": 1}
    began_s = time.monotonic()
    client.create_testbed({"substrate": {"source": "sndlib/germany50"}, "networks": [network]})
    up_s, embedding = time.monotonic() - began_s, client.network("lab")
    router = embedding.endpoints[0].router
    a, b, *_ = next(each for each in embedding.links if router in (each.a, each.b)).paths[0].nodes
    faults = {"link_down": {"a": a, "b": b}}, {"router_crash": {"network": "lab", "router": router}}
    figures = [f"{ms:.0f}" for fault in faults for ms in gap_ms(client, fault)]
    client.delete_testbed()
    return [lab.name, f"{up_s:.0f}", *figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labs", nargs="*", type=Path, default=EXAMPLES)
    with local_agent() as client:
        rows = [trial(client, lab) for lab in parser.parse_args().labs]
    print("The first host's own router crashes. Gaps are in ms:")
    print_table(["Lab", ">Up, s", ">Cut, ping", ">Reported", ">Crash, ping", ">Reported"], rows)


if __name__ == "__main__":
    main()
