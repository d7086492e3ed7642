"""`reknit campaign` as a whole, against its plugins' time and against the first release."""

import csv
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, median

from campaign import play
from earlier import EARLIER, FIRST_RELEASE, code_of
from measures import Row, at_most

LIVE = Path(__file__).parents[2] / "examples" / "campaign-live.yaml"


def _timed(study: str, code: str = "") -> tuple[float, list[dict[str, str]]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(study)
        command = [sys.executable, "-m", "reknit", "campaign", "study.yaml", "--out", "out"]
        environment, started = {**os.environ, "PYTHONPATH": code}, time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        took_s = time.perf_counter() - started
        with Path(folder, "out", "runs.csv").open(encoding="utf-8-sig") as rows:
            return took_s, list(csv.DictReader(rows))


def sim_campaign(turns: int = 5) -> Iterator[Row]:
    wall_s, plugin_s, _ = play(10_000, 1, 10)
    what = "a `sim` campaign, 10,000 runs of 10 ms"
    yield at_most(what, wall_s, plugin_s, "s", "its plugins", 1.15)
    one_run = LIVE.read_text().replace("netns", "sim") + "sample: 1\n"
    with code_of(FIRST_RELEASE) as earlier:
        pairs = [[_timed(one_run, code)[0] for code in ("", earlier)] for _ in range(turns)]
    ours, theirs = map(median, zip(*pairs, strict=True))
    yield at_most("its fixed time: a campaign of one run", ours, theirs, "s", EARLIER, 0.5)


def live_campaign(runs: int = 20) -> Iterator[Row]:
    study = f"{LIVE.read_text()}sample: {runs}\n"
    with code_of(FIRST_RELEASE) as earlier:
        (ours, own_rows), (theirs, their_rows) = _timed(study), _timed(study, earlier)
    goodputs = [fmean(float(r["measured_mbps"]) for r in rows) for rows in (own_rows, their_rows)]
    if abs(goodputs[0] - goodputs[1]) > 0.05 * goodputs[1]:
        raise SystemExit(f"the campaigns measured {goodputs} Mbit/s")
    what = "a live campaign of node failures on germany50, each run"
    yield at_most(what, ours / runs, theirs / runs, "s", EARLIER, 1 / 3)
