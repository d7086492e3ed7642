"""Tests what links deliver after an incident or a stage of a repair."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from reknit.dataplane.instruments.readings import Goodput
from reknit.emulation.platform import GoodputTest
from reknit.errors import ReknitError
from reknit.model import VirtualLinkKey, to_mbps
from reknit.records.causes import RouteChanges
from reknit.v1.result_pb2 import Incident, Stage
from reknit.wording import listed

if TYPE_CHECKING:  # It loads only on Linux.
    from reknit.emulation.instruments import LiveGoodput

_MOST_RETESTS = 2


def _is_short(goodput: Goodput, planned_mbps: float) -> bool:
    return to_mbps(goodput.delivered_bps) < 0.95 * planned_mbps


def goodput_warnings(link: VirtualLinkKey, goodput: Goodput, planned_mbps: float) -> list[str]:
    """Give the reasons why a link may have shown less than it can carry."""
    if _is_short(goodput, planned_mbps) and goodput.machine_lagged:
        return [f"the machine did not keep up with the goodput test of {'/'.join(link)}"]
    return []


class GoodputTests:
    def __init__(self, tester: "LiveGoodput", route_changes: RouteChanges) -> None:
        self._tester, self.changed = tester, route_changes.between
        self.measured: dict[VirtualLinkKey, Goodput] = {}
        """The latest goodput of each link. See `current`."""

    def stage_test(self, planned_mbps: Mapping[VirtualLinkKey, float]) -> Callable[[Stage], None]:
        """Prepare a test of the links that a disaster hurt, to be run on the caller's thread."""
        test, prepared_ns = self._tester.prepare(list(planned_mbps)), time.monotonic_ns()

        def measure(stage: Stage) -> None:
            try:
                results = test()
            except ReknitError as error:
                stage.warnings.append(f"the goodput was not measured: {error}")
                return
            if unsure := [
                key
                for key, goodput in results.items()
                if goodput.untested or self.changed(key, prepared_ns, goodput.until_ns)
            ]:
                stage.warnings.append(f"{_names(unsure)} changed meanwhile, or could not be tested")
                return
            self.measured.update(results)
            stage.measured_mbps = sum(to_mbps(each.delivered_bps) for each in results.values())
            for key, goodput in results.items():
                stage.warnings.extend(goodput_warnings(key, goodput, planned_mbps[key]))

        return measure

    def current(self) -> dict[VirtualLinkKey, Goodput]:
        """Give the latest goodput of the links that have not changed since."""
        return {
            link: goodput
            for link, goodput in dict(self.measured).items()
            if not self.changed(link, goodput.until_ns, time.monotonic_ns())
        }

    def forget(self, network: str) -> None:
        for link in [link for link in list(self.measured) if link[0] == network]:
            del self.measured[link]

    def measure(self, incident: Incident, test: GoodputTest, applied_ns: int) -> None:
        links = {(v.network, v.name): v for v in incident.links if v.bandwidth_mbps}
        results: dict[VirtualLinkKey, Goodput] = {}
        if not all(self.changed(key, applied_ns, time.monotonic_ns()) for key in links):
            results = test()
        for _ in range(_MOST_RETESTS):
            lagging = (key for key, goodput in results.items() if goodput.machine_lagged)
            if any(_is_short(results[key], links[key].restored_mbps) for key in lagging):
                again = test()
                if not any(self.changed(k, applied_ns, g.until_ns) for k, g in again.items()):
                    results = again
        untested = defaultdict(list)
        for key, link in links.items():
            goodput = results.get(key)
            if goodput is None or self.changed(key, applied_ns, goodput.until_ns):
                untested["it changed again too soon"].append(key)
            elif goodput.untested:
                untested[goodput.untested].append(key)
            else:
                self.measured[key] = goodput
                link.measured_mbps = to_mbps(goodput.delivered_bps)
                incident.warnings.extend(goodput_warnings(key, goodput, link.restored_mbps))
        for reason, keys in untested.items():
            incident.warnings.append(f"the goodput of {_names(keys)} was not measured: {reason}")
        if not untested:
            incident.measured_mbps = sum(link.measured_mbps for link in incident.links)


def _names(links: list[VirtualLinkKey]) -> str:
    return listed(["/".join(link) for link in links])
