"""Times `reknit campaign` as a whole, from its start to its report, and watches its memory."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from reknit.cli.terminal import print_table

SCENARIO = {
    "substrate": {"source": "sndlib/germany50"},
    "requests": [{"count": 20, "routers": [4, 6], "bandwidth_mbps": [5, 20], "pinned": True}],
}


class Outcome(NamedTuple):
    wall_s: float
    plugin_s: float
    peak_mb: float


def peaks_kb(pid: int) -> dict[int, int]:
    """Give the most memory that a process, and each of its children, has had resident."""
    try:
        tasks = Path(f"/proc/{pid}/task").glob("*/children")
        family = [pid, *(int(child) for task in tasks for child in task.read_text().split())]
        statuses = {each: Path(f"/proc/{each}/status").read_text() for each in family}
        return {each: int(text.split("VmHWM:")[1].split()[0]) for each, text in statuses.items()}
    except (OSError, IndexError):  # One has just ended.
        return {}


def play(runs: int, workers: int, ms: float) -> Outcome:
    """Cut pairs of links, under a thousand pairs for each seed."""
    recovery = [{"name": "timed", "options": {"ms": ms}}]
    study = {"scenario": {**SCENARIO, "recovery": recovery}, "each": "link-pair", "sample": 1000}
    with tempfile.TemporaryDirectory() as name:
        folder, peaks = Path(name), {}
        (folder / "study.json").write_text(json.dumps({**study, "seeds": [*range(runs // 1000)]}))
        (installed := folder / "timed-1.dist-info").mkdir()
        (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: timed\nVersion: 1\n")
        (installed / "entry_points.txt").write_text("[reknit]\ntimed = timed_plugin\n")
        path = os.pathsep.join([name, str(Path(__file__).absolute().parent)])
        command = [sys.executable, "-m", "reknit", "campaign", "study.json", "--out", "out"]
        started = time.perf_counter()
        with subprocess.Popen(
            [*command, "--workers", str(workers)],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": path},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as campaign:
            while campaign.poll() is None:
                peaks |= peaks_kb(campaign.pid)
                time.sleep(0.1)
        wall_s = time.perf_counter() - started
        if campaign.returncode:
            raise SystemExit(f"the campaign ended with {campaign.returncode}")
        with (folder / "out" / "runs.csv").open() as rows:
            plugin_s = sum(float(row["recovery_objective"] or 0) for row in csv.DictReader(rows))
    return Outcome(wall_s, plugin_s, sum(peaks.values()) / 1024)


def main() -> None:
    cases = [(1000, 1, 10), (10_000, 1, 10), (10_000, 2, 10), (1000, 1, 50)]
    outcomes = {case: play(*case) for case in cases}
    print_table(
        [">Runs", ">Workers", ">Plugin, ms", ">Wall, s", ">Over the plugins", ">Peak, MB"],
        (
            [
                *map(str, case),
                f"{each.wall_s:.1f}",
                f"{case[1] * each.wall_s / each.plugin_s - 1:.1%}",
                f"{each.peak_mb:.0f}",
            ]
            for case, each in outcomes.items()
        ),
    )
    one, two = outcomes[cases[1]], outcomes[cases[2]]
    print(f"Two workers are {one.wall_s / two.wall_s:.2f} times as fast as one.")


if __name__ == "__main__":
    main()
