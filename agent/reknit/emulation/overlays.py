"""The networks that are installed, and the process that plays each of their routers."""

from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.process import RouterProcess
from reknit.model import RouterKey


class Overlays(dict[str, Overlay]):
    """The overlays by network. Only the controller changes it; any thread may read it."""

    def process(self, key: RouterKey) -> RouterProcess | None:
        overlay = self.get(key[0])
        placed = overlay and (overlay.routers.get(key[1]) or overlay.standbys.get(key[1]))
        return placed.process if placed else None

    def member(self, key: RouterKey) -> RouterProcess | None:
        """Find the process of a router, a standby or an endpoint."""
        overlay = self.get(key[0])
        return (overlay and overlay.endpoints.get(key[1])) or self.process(key)

    def longest_delay_ms(self) -> float:
        return max((each.transit.longest_ms() for each in list(self.values())), default=0)

    def role_of(self, process: RouterProcess) -> RouterKey | None:
        return process.role if process.role and self.process(process.role) is process else None
