"""A strategy that takes a set time, and gives the seconds that it really took as its objective."""

import time
from dataclasses import replace
from random import Random

from reknit.model import Plan, Snapshot
from reknit.plugin import Recoverer, hookimpl
from reknit_plugins import strategies

(_FAST,) = (each for each in strategies.reknit_recoverers() if each.name == "renovate-fast")


class TimedOptions(_FAST.options):
    ms: float = 10


def recover(snapshot: Snapshot, options: TimedOptions, random: Random) -> Plan:
    started = time.thread_time()
    plan = _FAST.recover(snapshot, options, random)
    while time.thread_time() - started < options.ms / 1000:
        sum(range(200))
    return replace(plan, objective=time.thread_time() - started)


@hookimpl
def reknit_recoverers() -> list[Recoverer]:
    return [
        Recoverer("timed", recover, options=TimedOptions, prepare=_FAST.prepare, stateless=True)
    ]
