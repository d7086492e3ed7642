"""FRR's configuration for a router. It holds only generated names, numbers and addresses."""

from socket import inet_ntoa

from reknit.dataplane.routers.wiring import Wiring
from reknit.model import Ospf

ROUTE_METRIC = 20
"""What zebra gives the routes that it installs."""


def ospfd_configuration(wiring: Wiring, router: str, ospf: Ospf) -> str:
    lines = ["interface lo", " ip ospf area 0"]
    for access in wiring.accesses_at[router]:
        lines += [f"interface {access.gateway.device.name}", " ip ospf area 0", " ip ospf passive"]
    for end in wiring.ends_at[router]:
        lines += [
            f"interface {end.device.name}",
            " ip ospf area 0",
            " ip ospf network point-to-point",
            " ip ospf cost 10",
            f" ip ospf hello-interval {ospf.hello_s}",
            f" ip ospf dead-interval {ospf.dead_s}",
            " ip ospf retransmit-interval 1",
        ]
        if ospf.bfd_interval_ms:
            lines += [" ip ospf bfd", " ip ospf bfd profile reknit"]
    lines += [
        "router ospf",
        f" ospf router-id {inet_ntoa(wiring.addresses[router])}",
        # One path at a time: a probe stream would see only one of several.
        " maximum-paths 1",
        # It would undo the permanent entries, and traffic would wait for ARP behind a full queue.
        " no proactive-arp",
        # FRR's defaults hold changes back for up to five seconds, to spare a large network.
        " timers throttle spf 0 50 1000",
        " timers throttle lsa all 0",
        " timers lsa min-arrival 0",
    ]
    return "\n".join(lines)


def ospf6d_configuration(wiring: Wiring, router: str, ospf: Ospf) -> str:
    if not wiring.addresses6:
        return ""
    lines = [
        "router ospf6",
        f" ospf6 router-id {inet_ntoa(wiring.addresses[router])}",
        " maximum-paths 1",
        " timers throttle spf 0 50 1000",
        " timers lsa min-arrival 0",
        "exit",  # In here, `interface` is another command.
    ]
    for name in ("lo", *(access.gateway.device.name for access in wiring.accesses_at[router])):
        lines += [f"interface {name}", " ipv6 ospf6 passive", " ipv6 ospf6 area 0"]
    for end in wiring.ends_at[router]:
        lines += [
            f"interface {end.device.name}",
            " ipv6 ospf6 network point-to-point",
            " ipv6 ospf6 cost 10",
            f" ipv6 ospf6 hello-interval {ospf.hello_s}",
            f" ipv6 ospf6 dead-interval {ospf.dead_s}",
            " ipv6 ospf6 retransmit-interval 1",
            " ipv6 ospf6 area 0",
        ]
        if ospf.bfd_interval_ms:
            lines += [" ipv6 ospf6 bfd", " ipv6 ospf6 bfd profile reknit"]
    return "\n".join(lines)


def bfdd_configuration(ospf: Ospf) -> str:
    if not ospf.bfd_interval_ms:
        return ""
    intervals = [f"  {way}-interval {ospf.bfd_interval_ms}" for way in ("receive", "transmit")]
    return "\n".join(["bfd", " profile reknit", "  detect-multiplier 3", *intervals])
