"""One container, as both the Docker SDK and Containernet are asked for it."""

import resource
from dataclasses import dataclass
from typing import Any

from reknit.backends.routers import OUT_FOLDER
from reknit.model import Workload

DEFAULT_IMAGE = "reknit-router"
MOST_OPEN_FILES = 100_000
"""FRR sets memory aside for each that it may open, and containerd can allow a billion."""

Launched = tuple[str, list[str]]


@dataclass(frozen=True)
class ContainerSpec:
    name: str
    """Generated, and so safe in any command."""
    image: str
    argv: tuple[str, ...]
    labels: dict[str, str]
    workload: Workload
    hostname: str
    env: dict[str, str]

    @property
    def capabilities(self) -> list[str]:
        # Podman does not grant NET_RAW unasked. FRR's daemons refuse to start without SYS_ADMIN.
        return ["net_admin", "net_raw", *["sys_admin"] * self.workload.runs_frr]

    @property
    def host_settings(self) -> dict[str, Any]:
        """Arguments of the SDK's `create_host_config`."""
        workload = self.workload
        files = min(MOST_OPEN_FILES, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
        return {
            "network_mode": "none",  # Any other interface is a side path that would hide outages.
            "auto_remove": True,
            "cap_add": self.capabilities,
            "ulimits": [{"name": "nofile", "soft": files, "hard": files}],
            "binds": list(workload.mounts),
            "tmpfs": {OUT_FOLDER: "size=256m,mode=1777"},
            "nano_cpus": round(workload.cpu_limit * 1e9) if workload.cpu_limit else None,
            "mem_limit": workload.memory_limit_bytes,
            "memswap_limit": workload.memory_limit_bytes,
        }
