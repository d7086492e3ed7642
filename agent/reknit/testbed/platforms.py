"""Builds what a testbed runs on: the simulator, or an emulation with packets."""

import contextlib
from collections.abc import Iterator

from reknit.backends.base import Platform
from reknit.backends.sim import Simulation
from reknit.dataplane.instruments.readings import Pace
from reknit.kernel.loop import Loop, Worker
from reknit.kernel.supervision import Supervisor
from reknit.model import Detection, Substrate


def build(
    backend: str,
    substrate: Substrate,
    rate_scale: float,
    pace: Pace,
    detection: Detection | None,
    supervisor: Supervisor,
    seed: int = 0,
) -> Platform:
    """Build a substrate. If that fails, nothing of it is left."""
    if backend == "sim":
        return Simulation(substrate, detection is not None)
    from reknit.emulation.emulation import Emulation  # It loads only on Linux.

    return Emulation(backend, substrate, rate_scale, pace, detection, supervisor, seed)


@contextlib.contextmanager
def injector_thread() -> Iterator[Worker]:
    """Give the injector of a platform with packets a thread, which goes before the controller's."""
    from reknit.kernel.scheduling import put_first

    with contextlib.closing(Loop("injector")) as loop:
        loop.call(put_first)
        worker = Worker(loop)
        try:
            yield worker
        finally:
            worker.is_closed = True
