"""The machine's own tools and processes, as witnesses that are not the product."""

import contextlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

REKNIT = [sys.executable, "-m", "reknit"]


def need(*tools):
    for tool in tools:
        if not shutil.which(tool, path=f"{os.environ['PATH']}:/usr/sbin:/sbin"):
            pytest.skip(f"{tool} is not installed")


def need_root():
    if os.geteuid() != 0:
        pytest.skip("it needs root")


def need_containernet():
    found = importlib.util.find_spec("mininet")
    if not found or "class Containernet" not in Path(found.origin).with_name("net.py").read_text():
        pytest.skip("Containernet is not on PYTHONPATH")


def reknit(*arguments, **options):
    options.setdefault("input", "")
    command = [*REKNIT, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=100, **options)


def eventually(condition, timeout_s=15):
    deadline = time.monotonic() + timeout_s
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return outcome


def stolen_ticks():
    """Count the hundredths of a second for which a hypervisor has kept our processors waiting."""
    return int(Path("/proc/stat").read_text().split()[8])


def replies(client, source, address, *options):
    """Ping an address three times from a router, and count the answers."""
    need("ping")
    done = client.exec(["ping", "-nc3", "-i0.01", "-W0.3", *options, address], router=source)
    if "unreachable" in done.stderr:
        return 0
    return int(re.search(r"(\d+) received", done.stdout)[1])


def scrape(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
        return response.read().decode()


def samples(url):
    """Give each sample by its name followed by its label values."""
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(scrape(url))
        for sample in family.samples
    }


def _stat(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return None


def is_running(pid):
    return bool(stat := _stat(pid)) and stat[0] != "Z"


def descendants(pid):
    stats = {int(entry): _stat(entry) for entry in os.listdir("/proc") if entry.isdigit()}
    family = [pid]
    for member in family:
        family += [child for child, stat in stats.items() if stat and int(stat[1]) == member]
    return family[1:]


def held_namespaces(pid):
    links = []
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        with contextlib.suppress(OSError):
            links.append(os.readlink(descriptor))
    return [link for link in links if link.startswith("net:")]


def helpers(agent_pid, module):
    """List an agent's helper processes that run a module."""
    found = []
    for pid in descendants(agent_pid):
        with contextlib.suppress(OSError):
            is_named = f".{module}\0".encode() in Path(f"/proc/{pid}/cmdline").read_bytes()
            if is_named and is_running(pid) and int((_stat(pid) or (0, 0))[1]) == agent_pid:
                found.append(pid)
    return found
