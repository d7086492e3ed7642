"""`reknit doctor`: tries each backend for real, and says how to mend what fails."""

import contextlib
import os
import platform
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import click

from reknit import backends
from reknit.api.local import local_agent
from reknit.cli.output import warn
from reknit.errors import ReknitError

_TRIAL = {
    "substrate": {"nodes": [{"name": "A"}, {"name": "B"}], "links": [{"a": "A", "b": "B"}]},
    "networks": [
        {
            "name": "trial",
            "routers": [{"name": "a"}, {"name": "b"}],
            "links": [{"a": "a", "b": "b", "bandwidth_mbps": 1}],
        }
    ],
}
_SYSTEMD_NOTE = (
    "Docker uses the systemd cgroup driver, which refuses Containernet's cgroup parent /docker. "
    "Reknit leaves that setting out. Your own Containernet scripts need "
    '"exec-opts": ["native.cgroupdriver=cgroupfs"] in /etc/docker/daemon.json.'
)


def obstacle_to(backend: str) -> str | None:
    """Build the smallest testbed on a backend. Say what stopped it, or None if nothing did."""
    try:
        with local_agent(backend) as client:
            refused = client.create_testbed(_TRIAL).refused
    except ReknitError as error:
        return str(error)
    return refused[0].reason if refused else None


@click.command()
@click.option(
    "--nodes",
    type=click.IntRange(min=0),
    default=1000,
    metavar="N",
    help="Check the kernel's limits for so many nodes. Default: 1000.",
)
@click.option(
    "--routers",
    type=click.IntRange(min=0),
    default=1000,
    metavar="N",
    help="And so many routers, standbys and one spare a network. Default: 1000.",
)
@click.option(
    "--mbps",
    type=click.FloatRange(min=0),
    default=100,
    metavar="MBPS",
    help="And virtual links up to this rate, after rate_scale. Default: 100.",
)
def doctor(nodes: int, routers: int, mbps: float) -> None:
    """Say what this machine can run, and how to mend the rest. Exit 1 if nothing runs."""
    from reknit.planning.registry import Registry

    user = "root" if os.geteuid() == 0 else "an ordinary user"
    print(f"{platform.system()} {platform.release()}, Python {platform.python_version()}, {user}")
    registry = Registry()
    warn(registry.warnings)
    print(f"plugins: {len(registry.strategies)} strategies")
    with ThreadPoolExecutor() as trials:
        obstacles = dict(zip(backends.NAMES, trials.map(obstacle_to, backends.NAMES), strict=True))
    for backend, obstacle in obstacles.items():
        print(f"backend {backend}: {f'no: {obstacle}' if obstacle else 'ok'}")
        if backend == "containernet" and _cgroup_driver() == "systemd":
            print(f"  {_SYSTEMD_NOTE}")
        if obstacle and backend == "netns":
            for remedy in _remedies(obstacle):
                print(f"  {remedy}")
    # An error about a limit sends its reader here, even if the trial runs into it too.
    if not obstacles["netns"] or "reknit doctor --nodes" in obstacles["netns"]:
        _print_limits(nodes, routers, mbps)
    if not obstacles["netns"]:
        if os.geteuid() != 0:
            print("note: without root, probes may get no real-time priority; keep the machine idle")
        path = f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin"
        if missing := [tool for tool in ("ip", "ping") if not shutil.which(tool, path=path)]:
            print(f"note: Reknit does not need {' or '.join(missing)}, but `reknit exec` may")
    if all(obstacles.values()):
        sys.exit(1)


def _print_limits(nodes: int, routers: int, mbps: float) -> None:
    from reknit.kernel.machine_limits import too_low

    limits = too_low(nodes, routers, mbps)
    print(f"limits for {nodes} nodes and {routers} routers: {'too low' if limits else 'ok'}")
    for limit in limits:
        print(f"  {limit.name} is {limit.value}, and {limit.needed} are needed: {limit.remedy}")


def _cgroup_driver() -> str | None:
    try:
        from reknit.backends.docker import daemon

        with (
            contextlib.closing(daemon.connect()) as client,
            daemon.explained("report"),
        ):
            return str(client.info().get("CgroupDriver"))
    except (ReknitError, ModuleNotFoundError):
        return None


def _remedies(obstacle: str) -> list[str]:
    if not sys.platform.startswith("linux"):
        return ["Use a Linux virtual machine for real packets, or --backend sim here."]
    if "netlink" in obstacle and "not permitted" not in obstacle:
        from reknit.kernel.machine_limits import MODULES

        return [f"It needs Linux 5.8 or later, and: sudo modprobe -a {MODULES}"]
    return []
