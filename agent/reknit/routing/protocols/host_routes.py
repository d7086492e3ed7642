"""Routes that let BGP and IS-IS announce a router's own addresses one by one, as OSPF does."""

from ipaddress import ip_network

from reknit.dataplane.routers.wiring import Wiring


def host_routes(wiring: Wiring, router: str) -> list[str]:
    """Give FRR's lines for the addresses that `lo` has with a shorter prefix."""
    wider = (each for each in wiring.own_prefixes(router) if each not in wiring.loopbacks[router])
    return [
        f"{'ip' if len(each[0]) == 4 else 'ipv6'} route {ip_network(each)} lo" for each in wider
    ]
