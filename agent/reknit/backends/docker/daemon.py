"""The Docker daemon, with a deadline on every call and errors that say what to do."""

import contextlib
import os
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata

import docker
import docker.errors
import requests

from reknit.backends.docker import owner
from reknit.errors import ReknitError, WrongState

DEADLINE_S = 20
"""For one call. REKNIT_DOCKER_DEADLINE_S changes it."""

_CONNECTIONS = 32
_BEING_REMOVED = 409


class DaemonLost(WrongState):
    """The daemon hangs or is gone."""


def deadline_s() -> float:
    with contextlib.suppress(ValueError):
        if 0 < (given := float(os.environ.get("REKNIT_DOCKER_DEADLINE_S", ""))) < 1e6:
            return given
    return DEADLINE_S


@contextlib.contextmanager
def explained(doing: str) -> Iterator[None]:
    try:
        yield
    except docker.errors.APIError as error:
        raise WrongState(f"Docker refused to {doing}: {error.explanation}") from error
    except (docker.errors.DockerException, requests.RequestException) as error:
        where = os.environ.get("DOCKER_HOST", "/var/run/docker.sock")
        if "timed out" in str(error):
            problem = f"did not answer in {deadline_s():g} s, when asked to {doing}"
        elif "Permission" in str(error):
            problem = "does not let this user in"
        else:
            problem = f"cannot be reached; start it, or set DOCKER_HOST ({str(error)[-160:]})"
        raise DaemonLost(f"the Docker daemon at {where} {problem}") from error


def connect() -> docker.DockerClient:
    if [*map(int, re.findall(r"\d+", version := metadata.version("docker"))[:2])] < [7, 1]:
        raise WrongState(
            f"the Docker SDK is {version}, which cannot reach a daemon through today's requests. "
            "Installing Containernet pulls it back; run pip install 'docker>=7.1'"
        )
    with explained("say its version"):
        return docker.from_env(timeout=deadline_s(), max_pool_size=_CONNECTIONS)  # type: ignore[arg-type]


def remove(api: docker.APIClient, container: str) -> None:
    """Remove a container, or wait until the daemon, which may have begun to, has."""
    give_up = time.monotonic() + deadline_s()
    with explained("remove a container"), contextlib.suppress(docker.errors.NotFound):
        while True:
            try:
                return api.remove_container(container, v=True, force=True)
            except docker.errors.APIError as error:
                if error.status_code != _BEING_REMOVED:
                    raise
            if time.monotonic() > give_up:
                raise ReknitError(f"Docker did not remove container {container[:12]}")
            time.sleep(0.05)


def sweep(api: docker.APIClient, is_ours: Callable[[str], bool]) -> list[str]:
    """Remove Reknit's containers whose owner passes a test. Return their names."""
    with explained("list containers"):
        found = api.containers(all=True, filters={"label": owner.LABEL})
    # A label is copied into images made from a container, and from there into strangers.
    names = {
        each["Id"]: name
        for each in found
        for name in (each["Names"] or [""])[:1]
        if name.startswith(("/reknit-", "/mn.reknit-")) and is_ours(each["Labels"][owner.LABEL])
    }
    with ThreadPoolExecutor(8) as workers:
        list(workers.map(lambda container: remove(api, container), names))
    return sorted(name.lstrip("/") for name in names.values())
