"""The process that builds a substrate with `addHost` and `addLink`, and routers with `addDocker`.

The substrate half uses only what plain Mininet has too. Mininet puts names into shell commands
unquoted, so it gets only generated ones.
"""

import contextlib
import os
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from reknit import mininet_package
from reknit.dataplane import underlay
from reknit.errors import ReknitError, WrongState
from reknit.kernel import messages, syscalls
from reknit.kernel.helper_process import Channel
from reknit.kernel.messages import Device
from reknit.kernel.netlink import Netlink

VethPair = tuple[str, str, Device, Device]
_TOOLS = {"mnexec": "mininet", "ifconfig": "net-tools", "bash": "bash"}


class Driver:
    """Each public method serves one request."""

    net: Any = None

    def load(self, containernet: bool) -> None:
        mininet_package.find_mininet()
        os.environ["PATH"] = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"
        try:
            import mininet.net
        except Exception as error:
            raise WrongState(mininet_package.import_failure(error)) from error
        if containernet and not hasattr(mininet.net, "Containernet"):
            raise WrongState(
                f"the package in {os.path.dirname(mininet.net.__file__)} is plain Mininet; put "
                "Containernet before it on PYTHONPATH, which sudo drops "
                f"(see {mininet_package.INSTALL_GUIDE})"
            )
        for tool, package in _TOOLS.items():
            if not shutil.which(tool):
                raise WrongState(f"Mininet needs {tool}, which Debian has in its package {package}")
        # Its first constructor would otherwise raise the machine's sysctls for good.
        mininet.net.Mininet.inited = True
        kind = mininet.net.Containernet if containernet else mininet.net.Mininet
        self.net = kind(controller=None, build=False)
        if containernet:
            from reknit.backends.mininet.containernet_routers import ContainernetRouters

            self.add_docker = ContainernetRouters(self.net).add

    def build(self, nodes: list[str], links: list[VethPair]) -> dict[str, int]:
        """Build on a thread that has left the machine's network, so nothing can land there."""
        with ThreadPoolExecutor(1) as private:
            private.submit(syscalls.unshare, syscalls.CLONE_NEWNET).result()
            return private.submit(self._build, nodes, links).result()

    def _build(self, nodes: list[str], links: list[VethPair]) -> dict[str, int]:
        from mininet.link import Link

        hosts = {node: self.net.addHost(f"n{at}", ip=None) for at, node in enumerate(nodes)}
        for a, b, one, other in links:

            class PlannedLink(Link):  # type: ignore[misc]
                ends = hosts[a].pid, one, hosts[b].pid, other

                @classmethod
                def makeIntfPair(cls, *arguments: object, **keywords: object) -> None:
                    _make_pair(*cls.ends)

            unconfigured = {"addr1": None, "addr2": None, "up": None}
            names = {"intfName1": one.name, "intfName2": other.name}
            self.net.addLink(hosts[a], hosts[b], cls=PlannedLink, **names, **unconfigured)
        return {node: host.pid for node, host in hosts.items()}


def _make_pair(one_pid: int, one: Device, other_pid: int, other: Device) -> None:
    """Stand in for Mininet's own way, at the place that it offers for that.

    Mininet often gives both ends one index, which makes the kernel report carrier loss a second
    late. Containernet moves them, which takes 60 ms. Here each is born in its node.
    """
    with (
        open(f"/proc/{one_pid}/ns/net") as one_namespace,
        open(f"/proc/{other_pid}/ns/net") as other_namespace,
        contextlib.closing(Netlink()) as netlink,
    ):
        fds = one_namespace.fileno(), other_namespace.fileno()
        netlink.send([messages.new_veth(one, fds[0], other, fds[1], underlay.MTU)])


def _explain(method: str, error: BaseException) -> ReknitError:
    if isinstance(error, ReknitError):
        return WrongState(str(error))
    return ReknitError(f"Mininet failed to {method}: {error!r}")


def _serve(channel: Channel, driver: Driver, ended: threading.Event) -> None:
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            channel.serve_one(driver, _explain)
    ended.set()


def main(*channels: Channel) -> None:
    driver, ended = Driver(), threading.Event()
    for channel in channels:
        threading.Thread(target=_serve, args=(channel, driver, ended), daemon=True).start()
    ended.wait()
    # Not `net.stop()`: it deletes each link by a command, and the namespaces take them all along.
    shells = [host.shell for host in driver.net.hosts if host.shell] if driver.net else []
    for shell in shells:
        shell.send_signal(signal.SIGKILL)
    for shell in shells:
        shell.wait()
    os._exit(0)
