"""The process that plays a campaign's runs. It may be lost, and take one run with it."""

import contextlib
import gc
import hashlib
import json
import os
import pickle
import random
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar, cast

from google.protobuf import json_format

from reknit import backends
from reknit.errors import ReknitError
from reknit.experiments.campaign.failures import faults_of
from reknit.experiments.campaign.records import Record, record_of, replayed, to_line
from reknit.experiments.campaign.study import Job, resolve
from reknit.experiments.campaign.versions import plugin_packages, versions
from reknit.experiments.campaign.worker import Batch, Finished
from reknit.experiments.evidence import Evidence
from reknit.experiments.hunt.outcomes import outcome_of
from reknit.experiments.rehearsal import Rehearsal, all_choices, starts_stateless
from reknit.experiments.runner import run_scenario
from reknit.inputs import Problems, read_fault
from reknit.inputs.specs import FaultSpec, NetworkSpec, ScenarioSpec
from reknit.kernel.helper_process import Channel
from reknit.model import Outline
from reknit.planning.inline import InlinePlanner
from reknit.planning.registry import Registry
from reknit.plugin import TopologyFormat, TopologySource
from reknit.records.describe import names_of
from reknit.scenarios.generators import is_generated
from reknit.testbed.agent import Agent
from reknit.v1.result_pb2 import Result
from reknit.v1.scenario_pb2 import Fault, Scenario

_TEAR_DOWN_S = 60


@dataclass
class _Prepared:
    """One point's scenario, for one seed."""

    given: bytes
    seed: int
    resolved: Scenario
    spec: ScenarioSpec
    name: str
    is_drawn: bool
    """It differs from seed to seed."""
    is_stateless: bool
    unused: frozenset[str]
    """The packages of plugins that have no part in it."""
    rehearsal: Rehearsal | None = None


class _Player:
    def __init__(
        self, channel: Channel, lifeline: Channel, backend: str, takes_turns: bool
    ) -> None:
        self._channel, self._lifeline, self._takes_turns = channel, lifeline, takes_turns
        self._grace_s = 0 if backend == "sim" else _TEAR_DOWN_S
        self.cancelled = threading.Event()
        backends.prepare(backend)
        lifeline.when_closed(self._exit)
        versions()  # Of the code that is about to be loaded.
        self._agent = None if backend == "sim" else Agent(backend)
        self._registry = self._agent.registry if self._agent else Registry()
        self._planner = InlinePlanner(self._registry)
        self._prepared: _Prepared | None = None
        self._refused: tuple[bytes, int, str] | None = None

    def play(self, batch: Batch) -> None:
        """Play the runs, and send each row as it is finished."""
        described = None
        for job in batch.jobs:
            try:
                prepared = self._prepare(batch.scenario, job.seed)
            except Exception as error:
                finished = Finished(job.number, to_line(record_of(job, error=_explain(error))))
            else:
                if self._agent or prepared.is_stateless:
                    finished = self._finish(prepared, job, batch.replays)
                else:
                    finished = in_a_fork(partial(self._finish_apart, prepared, job))
                if prepared.name != described and prepared.name not in batch.known:
                    described = prepared.name
                    finished = finished._replace(scenario_text=_as_json(prepared.resolved))
            if not self.cancelled.is_set():
                self._channel.send(finished)

    def close(self) -> None:
        if self._agent:
            self._agent.close()

    def _exit(self) -> None:
        """End this process, once a run with packets has had time to tear its testbed down."""
        self.cancelled.set()
        time.sleep(self._grace_s)
        os._exit(0)

    def _prepare(self, given: bytes, seed: int) -> _Prepared:
        last = self._prepared
        if last is None or last.given != given or (last.seed != seed and last.is_drawn):
            if self._refused and self._refused[:2] == (given, seed):  # Drawing may take long.
                raise ReknitError(self._refused[2])
            try:
                self._prepared = self._resolve(given, seed)
            except ReknitError as error:
                self._refused = given, seed, str(error)
                raise
        elif last.seed != seed:
            spec = replace(last.spec, testbed=replace(last.spec.testbed, seed=seed))
            self._prepared = replace(last, seed=seed, spec=spec, rehearsal=None)
        prepared = self._prepared
        assert prepared
        # This process calls only stateless strategies. For any other, each run embeds for itself.
        if not (self._agent or prepared.rehearsal) and starts_stateless(prepared.spec):
            prepared.rehearsal = Rehearsal(prepared.spec, self._planner, self._registry)
        return prepared

    def _resolve(self, given: bytes, seed: int) -> _Prepared:
        scenario = Scenario.FromString(given)
        is_drawn = is_generated(scenario) or any(f.HasField("region_down") for f in scenario.faults)
        resolved, spec = resolve(scenario, seed, self._registry)
        # The first part tells which runs can share a map.
        places = [(node.name, node.lat, node.lon) for node in resolved.substrate.nodes]
        shape = repr((places, list(map(names_of, resolved.substrate.links)))).encode()
        whole = resolved.SerializeToString(deterministic=True)
        name = "-".join(hashlib.sha256(part).hexdigest()[:12] for part in (shape, whole))
        choices, registry = all_choices(spec), self._registry
        sources = [*registry.of_kind(TopologySource), *registry.of_kind(TopologyFormat)]
        used = {registry.packages[each] for each in (*sources, *(c.name for c in choices))}
        is_stateless, unused = all(c.stateless for c in choices), plugin_packages() - used
        return _Prepared(given, seed, resolved, spec, name, is_drawn, is_stateless, unused)

    def _finish_apart(self, prepared: _Prepared, job: Job) -> Finished:
        self._lifeline.when_closed(self._exit)  # A fork has no other thread.
        return self._finish(prepared, job)

    def _finish(self, prepared: _Prepared, job: Job, replays: int = 0) -> Finished:
        if job.trial is not None:
            return Finished(job.number, to_line(self._try(prepared, job, job.trial)), prepared.name)
        events: list[bytes] = []
        files: dict[str, bytes] = {}

        def play() -> Record:
            try:
                result, events[:] = self._run(prepared, job, evidence := Evidence())
                files.clear()
                for path, data in evidence.files.items():
                    if path.startswith("files/") or result.unmet or result.unchecked:
                        files[path] = data
                return record_of(job, prepared.name, result, unused=prepared.unused)
            except Exception as error:
                return record_of(job, prepared.name, error=_explain(error))

        line = to_line(replayed(play, replays))
        return Finished(job.number, line, prepared.name, events=events, files=files)

    def _try(self, prepared: _Prepared, job: Job, trial: bytes) -> Record:
        seen: dict[str, Outline] = {}
        try:
            faults = _read_faults(prepared.spec, Scenario.FromString(trial).faults)
            result, _ = self._play(prepared, faults, Evidence(), seen)
            return outcome_of(result, replace(prepared.spec, faults=faults), seen, self._registry)
        except Exception as error:
            return record_of(job, error=_explain(error))

    def _run(self, prepared: _Prepared, job: Job, evidence: Evidence) -> tuple[Result, list[bytes]]:
        faults = prepared.spec.faults
        if job.failure:
            faults = _read_faults(prepared.spec, faults_of(job.failure, prepared.resolved))
        return self._play(prepared, faults, evidence)

    def _play(
        self,
        prepared: _Prepared,
        faults: tuple[FaultSpec, ...],
        evidence: Evidence,
        seen: dict[str, Outline] | None = None,
    ) -> tuple[Result, list[bytes]]:
        spec = prepared.spec
        if self._agent:
            with _turn(self.cancelled) if self._takes_turns else contextlib.nullcontext():
                networks = tuple(map(_with_private_folder, spec.networks))
                spec = replace(spec, faults=faults, networks=networks)
                result = run_scenario(self._agent, spec, self.cancelled, evidence)
            versions.cache_clear()  # A new planning process has loaded the files as they are now.
            return result, []
        return (prepared.rehearsal or Rehearsal(spec, self._planner, self._registry)).play(
            faults, seen
        )


def _read_faults(spec: ScenarioSpec, messages: Iterable[Fault]) -> tuple[FaultSpec, ...]:
    named = {each.network.name: each.network for each in spec.networks}
    members = {name: network.routers for name, network in named.items()}
    with Problems() as problems:
        substrate = spec.testbed.substrate
        return tuple(read_fault(problems, "each", f, substrate, members, named) for f in messages)


@contextlib.contextmanager
def _turn(cancelled: threading.Event) -> Iterator[None]:
    """Wait until no other live run is on this machine. The name is freed when its holder ends."""
    with socket.socket(socket.AF_UNIX) as lock:
        while not cancelled.is_set():
            with contextlib.suppress(OSError):
                lock.bind("\0reknit-live-run")
                break
            time.sleep(0.05)
        yield
    time.sleep(0.06)  # Lets one that waits have the next turn.


def _with_private_folder(spec: NetworkSpec) -> NetworkSpec:
    """No run may leave a file for the next."""
    return replace(spec, network=replace(spec.network, shares_folder=False))


def _as_json(scenario: Scenario) -> str:
    return json.dumps(json_format.MessageToDict(scenario, preserving_proto_field_name=True))


def _explain(error: Exception) -> str:
    if isinstance(error, ReknitError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r} at {os.path.basename(frame.filename)}:{frame.lineno}"


Outcome = TypeVar("Outcome")


def in_a_fork(work: Callable[[], Outcome]) -> Outcome:
    """If the copy ends without an answer, this process ends too, with the same exit code."""
    _flush()
    luck, (reading, writing) = random.getstate(), os.pipe()
    if (child := os.fork()) == 0:
        code = 1
        try:
            os.close(reading)
            random.setstate(luck)  # A fork seeds it anew, though a plugin may have seeded it.
            with open(writing, "wb") as pipe:
                pickle.dump(work(), pipe)
            _flush()
            code = 0
        finally:
            os._exit(code)
    os.close(writing)
    with open(reading, "rb") as pipe:
        try:  # Not to the pipe's end, which a plugin's own children may hold open.
            outcome = cast(Outcome, pickle.load(pipe))
        except (EOFError, pickle.UnpicklingError):
            code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            os._exit(code if code >= 0 else 128 - code)
    os.waitpid(child, 0)
    return outcome


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()


def main(channel: Channel, lifeline: Channel) -> None:
    player = channel.accept(partial(_Player, channel, lifeline), refusals=(ReknitError,))
    with contextlib.closing(player):
        gc.freeze()
        while not player.cancelled.is_set():
            channel.serve_one(player)
