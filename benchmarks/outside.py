"""The tests' instruments, which share no code with the probes, and their Docker daemon."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / "tests"))

from support import private_docker
from support.streams import streaming, worst_ms
from support.system import address_of
from support.trains import round_trips_ms, tcp_mbps

__all__ = ["address_of", "private_docker", "round_trips_ms", "streaming", "tcp_mbps", "worst_ms"]
