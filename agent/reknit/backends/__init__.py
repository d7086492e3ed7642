"""The providers of namespaces, links and processes that a testbed runs on."""

import sys

from reknit.errors import InvalidInput, WrongState, unknown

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
    from reknit.backends.netns import scratch
    from reknit.kernel import machine_limits
    from reknit.kernel.namespaces import Keeper, gain_privileges, is_privileged

    if backend != "netns" and not is_privileged():
        raise WrongState(f"backend {backend} needs root, to set up namespaces that others make")
    remedy = machine_limits.remedy_for_namespaces()
    try:
        gain_privileges()
        Keeper().close()
    except OSError as error:
        problem = f"this user cannot make network namespaces ({error.strerror})"
        raise WrongState(f"{problem}; {remedy}") from error
    scratch.sweep()
