"""What the controller does while nothing else needs it: new standbys, protection, plans ahead."""

from collections.abc import Callable

from reknit.control.recovery import Recovery, Response
from reknit.control.reprotection import Outcome, Reprotection
from reknit.control.standbys import Standbys
from reknit.model import Plan
from reknit.records.recorder import Recorder
from reknit.v1.result_pb2 import Embedding


class IdleWork:
    def __init__(
        self,
        recovery: Recovery,
        standbys: Standbys,
        protection: Reprotection,
        records: Recorder,
        describe: Callable[[str], Embedding],
        report: Callable[[Response | None], None],
    ) -> None:
        self._recovery, self._standbys, self._protection = recovery, standbys, protection
        self._records, self._describe, self._report = records, describe, report
        self._last_texts: dict[str, str] = {}
        self.is_measuring: Callable[[str], bool] = lambda network: False

    def step(self) -> bool:
        """Do one piece of work. Return False if there was none."""
        if self._standbys.is_placing:
            if (plan := self._standbys.finish()) is not None:
                self._replenish(self._recovery.within_reach(plan))
            return plan is not None
        if self._recovery.touched:
            self._recovery.touched.remove(name := min(self._recovery.touched))
            self._protection.review([name])
            self._standbys.begin(name)
            return True
        step = self._protection.step(self.is_measuring)
        if isinstance(step, Outcome):
            self._reprotect(step)
        elif not step:
            self._recovery.look_ahead()
        return bool(step)

    def unfinished(self) -> set[str]:
        """Name the networks for which it has work left."""
        touched = self._recovery.touched
        return self._standbys.unfinished(touched) | self._protection.unfinished(touched)

    def forget(self, network: str) -> None:
        self._last_texts.pop(network, None)

    def _replenish(self, plan: Plan) -> None:
        self._report(self._recovery.replenish(plan))
        for name in plan.networks():
            text = f"network {name}: new standby on {', '.join(plan.standbys.values())}"
            self._records.events.publish(text, standbys_replenished=self._describe(name))

    def _reprotect(self, outcome: Outcome) -> None:
        name = outcome.network
        if outcome.plan and self._recovery.within_reach(outcome.plan) != outcome.plan:
            outcome = Outcome(name, reason="the controller is cut off from it")
        self._report(self._recovery.reprotect(outcome.plan) if outcome.plan else None)
        if outcome.plan:
            self._recovery.touched.discard(name)  # It has had its try.
            self._records.sample_timeline(None)
        message = self._describe(name)
        failure = f"stays unprotected: {outcome.reason or message.exposure}"
        text = f"network {name} {'is protected again' if message.protected else failure}"
        if outcome.plan or self._last_texts.get(name) != text:
            self._records.events.publish(text, reprotection=message)
        self._last_texts[name] = text
