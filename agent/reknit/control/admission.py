"""Embeds a network on its caller's thread. The controller only verifies it, and commits."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from operator import or_
from typing import Any, TypeVar

from reknit.control.background import MOST_TRIES
from reknit.control.controller import Controller
from reknit.control.outcome import lengths, reservations, splitting_overhead
from reknit.control.strategies import Answer, Failed, Overtaken
from reknit.emulation.platform import Wait
from reknit.errors import AlreadyExists, WrongState
from reknit.inputs.specs import NetworkSpec
from reknit.model import Elements, Embedding, Violation, exposure
from reknit.model.verifier import verify_fit
from reknit.planning.planner import Planner
from reknit.plugin import Refused
from reknit.records import describe
from reknit.v1 import result_pb2
from reknit.wording import counted, unproved_text

Outcome = TypeVar("Outcome")


def create_network(
    controller: Controller, spec: NetworkSpec, dry_run: bool = False, at_s: float | None = None
) -> result_pb2.Embedding:
    """Embed a network, and wait until it carries traffic. A refusal is returned, not raised."""
    admission = _Admission(controller, spec, dry_run, at_s)
    with controller.requests:
        message = controller.background.run(admission.admit)
    if not dry_run:
        admission.await_traffic()
        if message.accepted:
            controller.fill_in_addresses(message)
        admission.announce(message)
    return message


def delete_network(controller: Controller, name: str, at_s: float | None = None) -> None:
    controller.worker.call(partial(controller.forget, name, at_s))


class _Admission:
    def __init__(
        self, controller: Controller, spec: NetworkSpec, dry_run: bool, at_s: float | None
    ) -> None:
        self._controller, self._spec, self._dry_run, self._at_s = controller, spec, dry_run, at_s
        self._call, self._strategies = controller.worker.call, controller.strategies
        self._name, self._network = spec.network.name, spec.network
        self._failures: set[Elements] = set()
        """The failures since the request came."""
        self._plan_s = 0.0
        self._traffic: Wait | None = None

    def admit(self, planner: Planner) -> result_pb2.Embedding:
        self._call(self._begin)
        try:
            planner.prepare(self._spec.embedder)
            return self._keep_trying(planner)
        except Refused as refusal:
            why, plan_ms = str(refusal), 1000 * self._plan_s
            return result_pb2.Embedding(
                name=self._name, accepted=False, reason=why, plan_ms=plan_ms
            )
        finally:
            self._call(self._end)

    def await_traffic(self) -> None:
        if self._traffic is None:
            return
        try:
            self._traffic()
        except BaseException:
            self._call(self._withdraw)
            raise
        if not self._call(self._is_there):
            raise WrongState(f"network {self._name} was deleted as it arrived")

    def announce(self, message: result_pb2.Embedding) -> None:
        name, records = self._name, self._controller.records
        text = "embedded" if message.accepted else f"refused: {message.reason}"
        records.events.publish(f"network {name} {text}", network_embedded=message)
        for warning in self._spec.warnings:
            records.warn(f"network {name}: {warning}")
        if message.HasField("optimal") and not message.optimal:
            gap = message.gap if message.HasField("gap") else None
            doubt = unproved_text(self._spec.embedder.name, message.planned_by, gap)
            records.warn(f"network {name}: {doubt}")
        if message.accepted and (missing := len(self._network.standbys) - len(message.standbys)):
            records.warn(f"no host was found for {counted(missing, 'standby')} of network {name}")

    def _begin(self) -> None:
        controller = self._controller
        if self._name in controller.state.embeddings:
            raise AlreadyExists(f"network.name: network {self._name!r} exists")
        self._network = controller.addresses.assign(self._network)
        if self._spec.arrive_s is None and (now_s := controller.records.scenario_s()):
            self._network = replace(self._network, arrive_s=now_s)
        controller.responder.failures = self._failures

    def _end(self) -> None:
        controller = self._controller
        controller.responder.failures = None
        if self._traffic is None:
            controller.addresses.release(self._name)
            controller.platform.installer.remove(self._name)
        controller.after_change(None)

    def _is_there(self) -> bool:
        embedding = self._controller.state.embeddings.get(self._name)
        return embedding is not None and embedding.network is self._network

    def _withdraw(self) -> None:
        if self._is_there():
            self._controller.forget(self._name, self._at_s, is_announced=False)

    def _keep_trying(self, planner: Planner) -> result_pb2.Embedding:
        """Plan again while failures get in the way, avoiding what failed: it may be flapping."""
        avoided = Elements()
        for _ in range(MOST_TRIES):
            try:
                return self._try(planner, avoided)
            except Overtaken as overtaken:
                obstacle = str(overtaken)
                avoided = self._call(lambda: reduce(or_, self._failures, Elements()))
            except Refused as refusal:
                if not avoided:
                    raise
                obstacle, avoided = str(refusal), Elements()
        raise Refused(f"failures overtook it in {MOST_TRIES} tries; the last time, {obstacle}")

    def _try(self, planner: Planner, avoided: Elements) -> result_pb2.Embedding:
        try:
            answer = self._timed(partial(self._ask, planner, avoided))
            embedding = self._call(partial(self._verify, answer, self._fitted))
            self._timed(partial(self._check_guarantee, embedding))
            answer = self._with_standbys(planner, answer._replace(value=embedding))
            if not self._dry_run and (dataplane := self._controller.platform.dataplane):
                self._call(partial(dataplane.prepare, answer.value))()
            return self._call(partial(self._commit, answer))
        except Failed as failure:
            raise Refused(f"embedder {self._spec.embedder.name} failed: {failure}") from None

    def _ask(self, planner: Planner, avoided: Elements) -> Answer:
        controller, network, embedder = self._controller, self._network, self._spec.embedder
        for name, host in network.standbys.items():
            if host in controller.state.ledger.down_nodes:
                raise Refused(f"node {host}, the host of standby {name}, is down")
        if not avoided:
            return self._strategies.ask(planner, embedder, "embed", self._name, network)
        seed = controller.spec.seed_for("embed", self._name)
        return self._strategies.request(planner, "embed_around", embedder, network, avoided, seed)

    def _fitted(self, answer: Any) -> Embedding:
        pinned = {name: host for name, host in self._network.standbys.items() if host}
        embedding = replace(answer, standbys=pinned) if isinstance(answer, Embedding) else answer
        return replace(self._verified(embedding), network=self._network)

    def _verified(self, embedding: Embedding) -> Embedding:
        verify_fit(self._controller.state, self._network, embedding)
        return embedding

    def _check_guarantee(self, embedding: Embedding) -> None:
        embedder = self._spec.embedder.name
        try:
            weakness = exposure(embedding, self._controller.spec.substrate)
            if weakness and exposure(embedding):
                raise Violation(f"it does not keep its guarantee: {weakness}")
        except Exception as error:
            raise self._strategies.reject(embedder, error) from None
        if weakness:  # It is right about single links, and so no faulty plugin.
            raise Refused(f"{embedder} does not protect against the substrate's risks: {weakness}")
        kind = embedding.guarantee.kind if embedding.guarantee else None
        for link in self._network.links.values() if kind not in ("bandwidth", "share") else ():
            if link.survive_bps:
                lack = f"link {link.name} has survive_percent, which {embedder} does not keep"
                raise Refused(f"{lack}; use an embedder with a bandwidth or share guarantee")

    def _with_standbys(self, planner: Planner, embedded: Answer) -> Answer:
        embedding: Embedding = embedded.value
        placer, pinned = self._controller.spec.placer, embedding.standbys
        if not (placer and (unplaced := [n for n in self._network.standbys if n not in pinned])):
            return embedded

        def completed(hosts: Any) -> Embedding:
            placed = {**pinned, **dict(zip(unplaced, hosts, strict=False))}
            return self._verified(replace(embedding, standbys=placed))

        planner.prepare(placer)
        with contextlib.suppress(Refused, Failed):
            place = partial(self._controller.standbys.place, embedding, len(unplaced), planner)
            # It was planned on top of the embedding, so it is as old as that.
            answer = self._timed(place)._replace(seen=embedded.seen)
            return embedded._replace(value=self._call(partial(self._verify, answer, completed)))
        return embedded

    def _commit(self, answer: Answer) -> result_pb2.Embedding:
        controller, plan_ms = self._controller, 1000 * self._plan_s
        embedding = self._strategies.verify(answer, self._verified)
        message = describe.embedding_message(embedding, controller.spec.substrate, plan_ms)
        message.reserved_cost, message.backup_share = reservations(
            embedding, controller.state.ledger
        )
        message.splitting_overhead = splitting_overhead(embedding, controller.spec.substrate)
        for name, hops in lengths(embedding, controller.spec.substrate).items():
            setattr(message, name, hops)
        if not self._dry_run:
            self._strategies.note_figures(answer.strategy, embedding.figures)
            self._traffic = controller.adopt(embedding, self._spec.embedder, plan_ms)
            controller.records.sample_timeline(self._at_s)
        return message

    def _verify(self, answer: Answer, check: Callable[[Any], Embedding]) -> Embedding:
        return self._timed(partial(self._strategies.verify, answer, check))

    def _timed(self, work: Callable[[], Outcome]) -> Outcome:
        started_s = time.perf_counter()
        try:
            return work()
        finally:
            self._plan_s += time.perf_counter() - started_s
