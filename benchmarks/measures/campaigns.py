"""`reknit campaign` as a whole: against its plugins' time, its fixed time, and with packets."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from campaign import play
from measures import Row, alone, at_most

LIVE = Path(__file__).parents[2] / "examples" / "campaign-live.yaml"


def _timed(study: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(study)
        command = [sys.executable, "-m", "reknit", "campaign", "study.yaml", "--out", "out"]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - started


def sim_campaign(turns: int = 5) -> Iterator[Row]:
    wall_s, plugin_s, _ = play(10_000, 1, 10)
    what = "a `sim` campaign, 10,000 runs of 10 ms"
    yield at_most(what, wall_s, plugin_s, "s", "its plugins", 1.15)
    one_run = LIVE.read_text().replace("netns", "sim") + "sample: 1\n"
    fixed_s = median(_timed(one_run) for _ in range(turns))
    yield alone("its fixed time: a campaign of one run", fixed_s, "s")


def live_campaign(runs: int = 20) -> Iterator[Row]:
    took_s = _timed(f"{LIVE.read_text()}sample: {runs}\n")
    yield alone("a live campaign of node failures on germany50, each run", took_s / runs, "s")
