"""Measures Reknit beside its peers, and prints the table of docs/performance.md.

It needs root, iperf3 and Debian's mininet; and for the containers, Docker and Containernet.
"""

import argparse
import os
import platform
import sys

from measures import campaigns, outages, planning, rates, scaling, starting

VERDICTS = {True: "yes", False: "**no**", None: ""}
MEASURES = {
    measure.__name__: measure
    for measure in (
        starting.bring_up,
        outages.link_cut,
        outages.node_failure,
        planning.renovate,
        scaling.growth,
        starting.containers,
        campaigns.sim_campaign,
        campaigns.live_campaign,
        rates.goodput,
        starting.status,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=MEASURES, default=MEASURES)
    chosen = parser.parse_args().only
    print(
        f"Linux {platform.release()}, {os.cpu_count()} cores, Python {platform.python_version()}\n"
    )
    print("| What | Reknit | Against | Outcome | Target | Met |\n|---|---|---|---|---|---|")
    for name in chosen:
        for *cells, is_met in MEASURES[name]():
            print(f"| {' | '.join(cells)} | {VERDICTS[is_met]} |")
            sys.stdout.flush()


if __name__ == "__main__":
    main()
