"""What a testbed runs on."""

import contextlib
import sys
from collections.abc import Iterator

from reknit.backends.base import Platform
from reknit.backends.sim import Simulation
from reknit.dataplane.instruments.readings import Pace
from reknit.errors import InvalidInput, WrongState, unknown
from reknit.kernel.loop import Loop, Worker
from reknit.kernel.supervision import Supervisor
from reknit.model import Detection, Substrate

NAMES = ("netns", "docker", "containernet", "mininet", "sim")


def check_name(backend: str) -> None:
    if backend not in NAMES:
        raise InvalidInput(f"--backend: {unknown('backend', backend, NAMES)}")


def prepare(backend: str) -> None:
    """Get this process what the backend needs. Call it before any thread starts."""
    check_name(backend)
    if backend == "sim":
        return
    if not sys.platform.startswith("linux"):
        raise WrongState(f"backend {backend} needs Linux, and this is {sys.platform}")
    from reknit.backends import scratch
    from reknit.kernel import locks
    from reknit.kernel.namespaces import Keeper, gain_privileges, is_privileged

    if backend != "netns" and not is_privileged():
        raise WrongState(f"backend {backend} needs root, to set up namespaces that others make")
    remedy = locks.remedy()
    try:
        gain_privileges()
        Keeper().close()
    except OSError as error:
        problem = f"this user cannot make network namespaces ({error.strerror})"
        raise WrongState(f"{problem}; {remedy}") from error
    scratch.sweep()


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
    from reknit.backends.live.emulation import Emulation  # It loads only on Linux.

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
