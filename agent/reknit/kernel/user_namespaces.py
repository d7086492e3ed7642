"""The settings with which a machine forbids namespaces to its users, and the way round each."""

from pathlib import Path

SETTINGS = Path("/proc/sys")
MODULES = "veth vxlan sch_htb sch_ingress cls_bpf act_mirred"
# Each forbids them at the first value, and allows them at the second.
_LOCKS = {
    "kernel.apparmor_restrict_unprivileged_userns": ("1", "0"),
    "kernel.unprivileged_userns_clone": ("0", "1"),
    "user.max_user_namespaces": ("0", "10000"),
    "user.max_net_namespaces": ("0", "10000"),
}


def remedy() -> str:
    """Ask before a user namespace is entered: inside, its own limits hide the machine's."""
    unlocking = [
        f"{name}={allowed}" for name, (locked, allowed) in _LOCKS.items() if _value(name) == locked
    ]
    if unlocking:
        return f"allow them with `sudo sysctl -w {' '.join(unlocking)}`, or run it as root"
    return "run it as root, and in a container start that with --privileged"


def _value(name: str) -> str:
    try:
        return SETTINGS.joinpath(*name.split(".")).read_text().strip()
    except OSError:
        return ""
