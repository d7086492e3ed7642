"""Containernet's `addDocker`, adjusted where it has no parameter. Runs in the driver's process."""

import threading
from functools import partial
from types import SimpleNamespace
from typing import Any

import mininet.node

from reknit.backends.docker import daemon
from reknit.backends.docker.container_spec import ContainerSpec, Launched


class _Router(mininet.node.Docker):  # type: ignore[misc]
    def startShell(self, *arguments: object, **keywords: object) -> None:
        """Start none. The agent uses netlink, and a shell hangs in an image without env."""
        self.pid = self._get_pid()

    def _check_image_exists(self, *arguments: object, **keywords: object) -> bool:
        """The agent has checked. Containernet would pull a missing image without a word."""
        return True

    def update_resources(self, **limits: object) -> None:
        """They were set when the container was made."""


class _Api:
    """The SDK's API, adding to what Containernet asks for the container that a thread is making."""

    def __init__(self, api: Any) -> None:
        self._api = api
        self.making = threading.local()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._api, name)

    def create_host_config(self, **settings: object) -> Any:
        # Its fixed cgroup parent is refused by the systemd cgroup driver, most machines' default.
        settings |= {**self.making.spec.host_settings, "cgroup_parent": None}
        return self._api.create_host_config(**settings)

    def create_container(self, **settings: object) -> Any:
        labels = {"com.containernet": "", **self.making.spec.labels}
        settings |= {"labels": labels, "hostname": self.making.spec.hostname}
        created = self._api.create_container(**settings | {"use_config_proxy": False})
        self.making.warnings = created.get("Warnings") or []
        return created


class ContainernetRouters:
    def __init__(self, net: Any) -> None:
        self._net, self._api = net, _Api(daemon.connect().api)
        # One client with a deadline, where Containernet would make a new one for each container.
        mininet.node.docker.from_env = partial(SimpleNamespace, api=self._api)

    def add(self, spec: ContainerSpec) -> Launched:
        self._api.making.spec = spec
        with daemon.explained(f"start a container of {spec.image}"):
            router = self._net.addDocker(
                spec.name,
                cls=_Router,
                ip=None,
                dimage=spec.image,
                dcmd=list(spec.argv),
                environment=dict(spec.env),
                network_mode="none",
                publish_all_ports=False,
            )
        # The agent ends it: Containernet cannot remove a container that has been killed.
        self._net.hosts.remove(router)
        del self._net.nameToNode[spec.name]
        return str(router.did), self._api.making.warnings
