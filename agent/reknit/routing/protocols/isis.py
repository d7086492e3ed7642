"""IS-IS: one level-2 area, with point-to-point links at equal cost."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from reknit.model import Timers
from reknit.routing.frr.frr_config import IF_KNOWN
from reknit.routing.protocol import Answers, Daemon, Protocol, Session

if TYPE_CHECKING:
    from reknit.dataplane.routers.wiring import Wiring

_LINKS, _LSPS = "show isis interface detail", "show isis database detail"
_MOST_HELLOS = 100


def _configuration(wiring: "Wiring", router: str, timers: Timers) -> list[str]:
    families = ("ip", "ipv6") if wiring.addresses6 else ("ip",)
    system = f"{list(wiring.ends_at).index(router) + 1:012d}"
    lines = [
        *(statics := wiring.host_routes(router)),
        "router isis reknit",
        # FRR's defaults hold changes back for up to thirty seconds. None of these can be less.
        " lsp-gen-interval 1",
        " spf-delay-ietf init-delay 0 short-delay 50 long-delay 50 holddown 500 time-to-learn 500",
        " is-type level-2-only",
        f" net 49.0001.{system[:4]}.{system[4:8]}.{system[8:]}.00",
    ]
    if statics:
        versions = "46"[: len(families)]
        lines += [f" redistribute ipv{version} static level-2" for version in versions]
        # From version 10 on, an address has a local route, which hides the static one.
        newer = ["router isis reknit", *(f"redistribute ipv{v} local level-2" for v in versions)]
        lines += [f"{IF_KNOWN}{each}" for each in newer]
    lines.append("exit")
    enabled = [f" {family} router isis reknit" for family in families]
    for name in wiring.stub_interfaces(router):
        lines += [f"interface {name}", *enabled, " isis passive", "exit"]
    for end in wiring.ends_at[router]:
        lines += [
            f"interface {end.device.name}",
            *enabled,
            " isis network point-to-point",
            f" isis hello-interval {timers.hello_s}",
            f" isis hello-multiplier {min(_MOST_HELLOS, round(timers.dead_s / timers.hello_s))}",
            # Full-sized hellos would take a share of a thin link.
            " no isis hello padding",
            *([" isis bfd", " isis bfd profile reknit"] if timers.bfd_interval_ms else []),
            "exit",
        ]
    return lines


def _adjacencies(answers: Answers) -> Iterator[Session]:
    for block in answers.get(_LINKS, "").split("Interface: ")[1:]:
        if active := re.match(r"(\S+), State: Up, Active", block):
            is_up = bool(re.search(r"Active neighbors: [1-9]", block))
            yield Session("", active[1], is_up, is_up)


def _has_stale_lsp(answers: Answers) -> bool:
    """A router tells of its adjacencies only every `lsp-gen-interval`, which is 30 s by default."""
    lsps = re.split(r"^(?=\S+\.\w\w-\w\w )", answers.get(_LSPS, ""), flags=re.M)
    own = "".join(each for each in lsps if re.match(r"\S+\.00-\w\w +\*", each))
    told = len(re.findall(r"(?:Extended|IS|MT) Reachability: \w{4}\.\w{4}\.", own))
    return told < sum(each.is_up for each in _adjacencies(answers))


PROTOCOL = Protocol(
    _configuration,
    least_dead_s=lambda hello_s: 2 * hello_s,
    daemons=(Daemon("isisd", "IS-IS", (_LINKS, _LSPS), _adjacencies, _has_stale_lsp),),
)
