"""A live campaign's mean outage beside a process that stalls the machine, against the quiet one."""

import argparse
import contextlib
import csv
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from reknit.cli.terminal import print_table

TARGET, LONGEST_S = 0.2, 600
KINDS = {"quiet": (False, 3), "stalled, no replays": (True, 0), "stalled": (True, 3)}
"""Whether the machine is stalled, and the campaign's `replays`."""
RING = ["AB", "BC", "CD", "DA"]
SCENARIO = {
    "substrate": {
        "nodes": [{"name": ends[0]} for ends in RING],
        "links": [{"a": ends[0], "b": ends[1], "capacity_mbps": 100} for ends in RING],
    },
    "networks": [
        {
            "name": "red",
            "routers": [{"name": ends[0], "host": ends[0]} for ends in RING],
            "links": [{"a": ends[0], "b": ends[1], "bandwidth_mbps": 5} for ends in RING],
        }
    ],
}


@contextlib.contextmanager
def stalling(seed: int) -> Iterator[None]:
    script = Path(__file__).with_name("staller.py")
    command = [sys.executable, str(script), f"--seconds={LONGEST_S}", f"--seed={seed}"]
    with subprocess.Popen(command) as staller:
        try:
            yield
            if staller.poll() is not None:
                raise SystemExit("the staller ended before the campaign; it needs root")
        finally:
            staller.terminate()


def play(seeds: int, replays: int) -> list[dict[str, str]]:
    study = {"scenario": SCENARIO, "backend": "netns", "each": "link", "replays": replays}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(json.dumps({**study, "seeds": [*range(seeds)]}))
        command = [sys.executable, "-m", "reknit", "campaign", "study.yaml", "--out", "out"]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        with Path(folder, "out", "runs.csv").open(encoding="utf-8-sig") as rows:
            return list(csv.DictReader(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=3, help="the three campaigns take turns")
    parser.add_argument("--seeds", type=int, default=4, help="each gives four runs in a turn")
    arguments = parser.parse_args()
    runs: dict[str, list[dict[str, str]]] = {kind: [] for kind in KINDS}
    for turn in range(arguments.turns):
        for kind, (is_stalled, replays) in KINDS.items():
            with stalling(turn) if is_stalled else contextlib.nullcontext():
                runs[kind] += play(arguments.seeds, replays)
    outages_ms = {kind: [float(row["outage_ms"]) for row in rows] for kind, rows in runs.items()}
    ratios = {kind: fmean(each) / fmean(outages_ms["quiet"]) for kind, each in outages_ms.items()}
    print_table(
        ["Machine", ">Runs", ">Mean, ms", ">Worst, ms", ">Over quiet", ">Replays", ">Still noisy"],
        [
            [
                *(kind, str(len(rows))),
                *(f"{of(outages_ms[kind]):.1f}" for of in (fmean, max)),
                f"{ratios[kind]:.2f}",
                *(str(sum(int(r[name]) for r in rows)) for name in ("replays", "noisy_incidents")),
            ]
            for kind, rows in runs.items()
        ],
    )
    if abs(ratios["stalled"] - 1) > TARGET:
        raise SystemExit("missed: the stalled mean is not within a fifth of the quiet one")


if __name__ == "__main__":
    main()
