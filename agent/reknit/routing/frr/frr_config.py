"""What the text of an integrated frr.conf asks for, and what FRR says against it."""

import re
from collections.abc import Mapping, Sequence

from reknit.backends.base import quoted
from reknit.model import FrrConfig

_FIRST_WORDS = {
    "staticd": r"ip route|ipv6 route",
    "bfdd": r"bfd|(?:neighbor|ip|ipv6|isis) (?:\S+ ){0,6}bfd",
    "bgpd": r"router bgp|bgp",
    "ospfd": r"router ospf|ip ospf",
    "ospf6d": r"router ospf6|ipv6 ospf6",
    "isisd": r"router isis|ip(?:v6)? router isis",
    "fabricd": r"router openfabric|ip(?:v6)? router openfabric",
    "ripd": r"router rip|ip rip",
    "ripngd": r"router ripng|ipv6 ripng",
    "babeld": r"router babel",
    "eigrpd": r"router eigrp",
    "ldpd": r"mpls ldp|l2vpn \S+ type",
    "pimd": r"router pim|ip (?:pim|igmp|msdp)",
    "pim6d": r"router pim6|ipv6 (?:pim|mld)",
    "nhrpd": r"nhrp|ip(?:v6)? nhrp",
    "pbrd": r"pbr-map|pbr-policy",
    "vrrpd": r"vrrp",
    "pathd": r"traffic-eng",
}
_SIGNS = {
    daemon: re.compile(rf"^ ?(?:{words})(?!\S)", re.M) for daemon, words in _FIRST_WORDS.items()
}
_PROFILE = re.compile(r"^[ \t]*frr +defaults +(traditional|datacenter)\b", re.M)
_POLICY = re.compile(r"^[ \t]*route-map ", re.M)
_POLICY_DELAY = re.compile(r"^[ \t]*bgp route-map delay-timer (\d{1,3})\b", re.M)
_USUAL_POLICY_DELAY_S = 5
_REJECTION = re.compile(r"line (\d+): (.*)")
_CHATTER = re.compile(
    r"\[\d+\|\w+\]|Waiting for children|.*vtysh\.conf|The route-map .* does not exist"
)
_FAILED_COMMIT = re.compile(
    r"(?:% Configuration failed\.\s+(?:Error type.*\s+Error description:)?"  # Versions 8 and 10.
    r"|ERROR: (?:COMMIT|SET)_CONFIG request failed, Error:)(.*)"  # Version 9.
)
_MOST_REJECTIONS = 5
IF_KNOWN = "! If this version knows it: "
"""It begins a line that is typed in afterwards, and that may fail."""
_FROM = "! The next lines are those of "


def needed_daemons(text: str) -> list[str]:
    """Leave out zebra and mgmtd, which every configuration needs."""
    words = re.sub(r"[ \t]+", " ", text)
    return [daemon for daemon, sign in _SIGNS.items() if sign.search(words)]


def profile(config: FrrConfig) -> str:
    return found[1] if (found := _PROFILE.search(config.text)) else config.profile or "traditional"


def joined(pieces: Sequence[tuple[str, str]]) -> str:
    """Make one text of several, each with a name by which its lines are found again."""
    if len(pieces) == 1:
        return pieces[0][1]
    headed = (f"{_FROM}{' '.join(name.split())}\n{text.rstrip()}\n" for name, text in pieces)
    return re.sub(r"(?m)^end *$", "!", "".join(headed))  # Nothing is read after an `end`.


def _place(config: FrrConfig, lines: Sequence[str], number: int) -> str:
    for before, line in enumerate(reversed(lines[:number])):
        if line.startswith(_FROM):
            return f"{line.removeprefix(_FROM)}:{before}"
    return f"{config.file}:{number}"


def policy_delay_s(text: str) -> int:
    """Say how long bgpd waits before it uses the route maps that it has read."""
    if not _POLICY.search(text):
        return 0
    return int(found[1]) if (found := _POLICY_DELAY.search(text)) else _USUAL_POLICY_DELAY_S


def lines_if_known(text: str) -> list[str]:
    return re.findall(rf"(?m)^{IF_KNOWN}(.*)", text)


def rejected_lines(said: str) -> dict[int, str]:
    """Read the output of `vtysh -f`, in which a daemon's reason comes before the line."""
    found, reasons = dict[int, str](), list[str]()
    for each in said.splitlines():
        if not (rejection := _REJECTION.match(each)):
            reasons += [] if _CHATTER.match(each) else [each]
            continue
        verdict = re.split(r"[\[:]", rejection[2])[0]
        if verdict.startswith(("Failure", "Warning")):
            verdict = batch_failure("\n".join(reasons)) or quoted(" ".join(reasons)) or verdict
        found.setdefault(int(rejection[1]), verdict)
        reasons = []
    return found


def batch_failure(said: str) -> str:
    """Give the reason, if a commit has failed."""
    reasons = dict.fromkeys(each.strip() for each in _FAILED_COMMIT.findall(said))
    return quoted("; ".join(reasons)) or "no reason is given" * bool(reasons)


def rejections(config: FrrConfig, found: Mapping[int, str]) -> str:
    """Word them. Line 0 stands for the whole text."""
    lines, listed = config.text.split("\n"), []
    for number in sorted(found)[:_MOST_REJECTIONS]:
        line = quoted("".join(lines[number - 1 : number]))
        subject = f"{_place(config, lines, number)}: FRR rejects `{line}`"
        listed.append(f"{subject if number else f'{config.file}: FRR rejects it'}: {found[number]}")
    if len(found) > len(listed):
        listed.append(f"and {len(found) - len(listed)} more")
    return "; ".join(listed)
