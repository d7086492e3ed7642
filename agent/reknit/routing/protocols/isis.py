"""FRR's configuration of IS-IS for a router. It holds only names, numbers and addresses."""

from reknit.dataplane.routers.wiring import Wiring
from reknit.model import Ospf
from reknit.routing.protocols import ospf
from reknit.routing.protocols.host_routes import host_routes

_MOST_HELLOS = 100


def configuration(wiring: Wiring, router: str, timers: Ospf) -> str:
    families = ("ip", "ipv6") if wiring.addresses6 else ("ip",)
    system = f"{list(wiring.ends_at).index(router) + 1:012d}"
    lines = [
        ospf.bfdd_configuration(timers),
        *(statics := host_routes(wiring, router)),
        "router isis reknit",
        # FRR's defaults hold changes back for up to thirty seconds. None of these can be less.
        " lsp-gen-interval 1",
        " spf-delay-ietf init-delay 0 short-delay 50 long-delay 50 holddown 500 time-to-learn 500",
        " is-type level-2-only",
        f" net 49.0001.{system[:4]}.{system[4:8]}.{system[8:]}.00",
    ]
    if statics:
        lines += [f" redistribute ipv{version} static level-2" for version in "46"[: len(families)]]
    lines.append("exit")
    enabled = [f" {family} router isis reknit" for family in families]
    for name in ("lo", *(access.gateway.device.name for access in wiring.accesses_at[router])):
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
    return "\n".join(lines)
