"""Networks with endpoints, and what `ping` and the kernel's counters say in them."""

import re

from support.system import need


def behind(network, ipv6=True, **routers):
    """Add endpoints, each with its router's name or all of its fields: behind(pair(), pc="a")."""
    fields = {name: {"router": r} if isinstance(r, str) else r for name, r in routers.items()}
    endpoints = [{"name": name, **each} for name, each in fields.items()]
    return {**network, "ipv6": ipv6, "endpoints": endpoints}


def shell(client, member, script):
    done = client.exec(["sh", "-c", script], router=f"red/{member}")
    assert done.exit_code == 0, done.stdout + done.stderr
    return done.stdout


def answers(client, source, name, options="", count=2):
    """Count the pings that are answered, over IPv4 and over IPv6. Each gets its full wait."""
    need("ping")
    pings = f"ping -$v -nqc1 -W0.5 {options} {name}; " * count
    script = f"for v in 4 6; do echo @; {pings} done; true"
    parts = shell(client, source, script).split("@")[1:]
    return [sum(map(int, re.findall(r"(\d+) received", part))) for part in parts]


def counters(client, member):
    """Give the kernel's counters of both families, by names such as Icmp6InEchos."""
    four, six = shell(client, member, "cat /proc/net/snmp; echo @; cat /proc/net/snmp6").split("@")
    found = {name: int(count) for name, count in map(str.split, six.strip().splitlines())}
    rows = [line.split() for line in four.splitlines()]
    for (group, *names), (_, *counts) in zip(rows[::2], rows[1::2], strict=True):
        found |= {group[:-1] + name: int(n) for name, n in zip(names, counts, strict=True)}
    return found
