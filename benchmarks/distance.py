"""Plays examples/campaign-distance.yaml with packets, and holds each prediction against them.

Each failure that restores a link is first played with no delay, for its `processing_ms`.
"""

import argparse
import json
import statistics
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from reknit import Client, local_agent
from reknit.cli.terminal import print_table
from reknit.experiments.campaign.failures import Failure, faults_of
from reknit.experiments.campaign.study import Study
from reknit.v1.result_pb2 import Incident
from reknit.v1.scenario_pb2 import Scenario

EXAMPLE = Path(__file__).parent.parent / "examples" / "campaign-distance.yaml"
FAULT_AT_S, UNDELAYED_RUNS = 0.1, 3


class Case(NamedTuple):
    processing_ms: float
    predicted_ms: float
    measured_ms: float
    has_warning: bool

    @property
    def is_close(self) -> bool:
        return abs(self.predicted_ms - self.measured_ms) <= max(3, 0.1 * self.measured_ms)


def play(client: Client, base: Scenario, failure: Failure, processing_ms: float | None) -> Incident:
    """Without `processing_ms` there is no delay."""
    scenario = Scenario()
    scenario.CopyFrom(base)
    scenario.faults.extend(faults_of(failure, base))
    scenario.faults[0].at_s = FAULT_AT_S
    scenario.substrate.delay_from_distance = processing_ms is not None
    scenario.controller.processing_ms = processing_ms or 0
    return client.run_scenario(scenario).incidents[0]


def repeat_each_other(outages_ms: list[float]) -> list[bool]:
    """Take the other runs' mean as the prediction of each, which shows the machine's noise."""
    others = ((sum(outages_ms) - ms) / (len(outages_ms) - 1) for ms in outages_ms)
    return [Case(0, *pair, False).is_close for pair in zip(others, outages_ms, strict=True)]


def row(name: tuple[str, ...], cases: list[Case]) -> list[str]:
    errors_ms = [case.measured_ms - case.predicted_ms for case in cases]
    figures = [
        statistics.median(case.processing_ms for case in cases),
        statistics.median(case.predicted_ms for case in cases),
        statistics.median(case.measured_ms for case in cases),
        max(case.measured_ms for case in cases),
        statistics.median(errors_ms),
    ]
    close, warned = sum(case.is_close for case in cases), sum(case.has_warning for case in cases)
    return [*name, *(f"{ms:.1f}" for ms in figures), f"{close} of {len(cases)}", str(warned)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take only every n-th failure")
    parser.add_argument("--log", type=argparse.FileType("w"), help="write a line for each case")
    options, study = parser.parse_args(), Study(EXAMPLE)
    cases = defaultdict[tuple[str, ...], list[Case]](list)
    repeats: list[bool] = []
    with local_agent() as live, local_agent("sim") as sim:
        for number in study.numbers(0, 0)[:: options.every]:
            failure, processing_ms = study.job(number).failure, dict[str, float]()
            for point in range(len(study.points)):
                base, (node, embedder) = study.scenario(point), study.labels(point)
                if not play(sim, base, failure, 0).HasField("predicted_outage_ms"):
                    continue
                if embedder not in processing_ms:
                    undelayed = (play(live, base, failure, None) for _ in range(UNDELAYED_RUNS))
                    outages = [incident.link_outage_ms for incident in undelayed]
                    processing_ms[embedder] = statistics.median(outages)
                    repeats += repeat_each_other(outages)
                incident = play(live, base, failure, processing_ms[embedder])
                if not (processing_ms[embedder] and incident.HasField("link_outage_ms")):
                    raise SystemExit(f"it was not measured: {incident}")
                outages_ms = incident.predicted_outage_ms, incident.link_outage_ms
                case = Case(processing_ms[embedder], *outages_ms, bool(incident.warnings))
                cases[failure[0], embedder, node].append(case)
                if options.log:
                    line = [*failure, embedder, node, *case, *incident.warnings]
                    print(json.dumps(line), file=options.log, flush=True)
    columns = [
        "Failure",
        "Embedder",
        "Controller",
        ">No delay",
        ">Predicted",
        ">Measured",
        ">Worst",
    ]
    rows = [row(name, each) for name, each in sorted(cases.items())]
    rows.append(row(("all", "", ""), [case for each in cases.values() for case in each]))
    print("Medians, in ms.")
    print_table([*columns, ">Error", ">Close", ">Warned"], rows)
    print(f"With no delay, {sum(repeats)} of {len(repeats)} runs are that close to the other two.")


if __name__ == "__main__":
    main()
