"""Makes, offline, the equal of deploy/router's image from the Debian packages on this machine."""

import io
import os
import re
import shutil
import subprocess
import tarfile
from pathlib import Path

SHELL_TOOLS = (
    "sh bash env cat chmod chown echo find grep hostname ls mkdir rm sed setsid sha256sum sleep "
    "stty sysctl tail test true"
)
NETWORK_TOOLS = "busybox curl ifconfig ip iperf3 ping ss tc tcpdump"
DAEMONS = "zebra staticd bfdd bgpd isisd ldpd ospfd ospf6d"
FRR = " ".join(["vtysh", *(f"/usr/lib/frr/{name}" for name in DAEMONS.split())])
EVERYTHING = f"{SHELL_TOOLS} {NETWORK_TOOLS} {FRR}".split()
SEARCH_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"

_TEXTS = {
    "etc/passwd": "root:x:0:0::/root:/bin/sh\nfrr:x:100:101::/run/frr:\ntcpdump:x:103:103::/:\n",
    "etc/group": "root:x:0:\nfrr:x:101:\nfrrvty:x:102:frr\n",
    "etc/host.conf": "multi on\n",
    "etc/frr/vtysh.conf": "",
    "etc/pam.d/frr": "auth sufficient pam_rootok.so\naccount sufficient pam_rootok.so\n",
}


def missing_programs():
    return [name for name in EVERYTHING if not shutil.which(name, path=SEARCH_PATH)]


def root_file_system(programs):
    """Give a tar archive of some programs and their libraries."""
    files = {shutil.which(name, path=SEARCH_PATH) for name in programs}
    if files:
        linked = subprocess.run(["ldd", *files], capture_output=True, text=True).stdout
        files.update(re.findall(r"(/\S+) \(0x", linked))
    for loaded_late in ("*/libgcc_s.so.1", "*/security/pam_rootok.so"):
        files.update(map(str, Path("/usr/lib").glob(loaded_late)))
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w", dereference=True) as tar:
        for folder in ("tmp", "run", "var/tmp"):
            tar.addfile(_entry(folder, tarfile.DIRTYPE, mode=0o1777))
        links = {name: f"usr/{name}" for name in ("bin", "sbin", "lib", "lib64")}
        for name, target in {**links, "var/run": "../run"}.items():
            tar.addfile(_entry(name, tarfile.SYMTYPE, linkname=target))
        for name, text in _TEXTS.items():
            tar.addfile(_entry(name, tarfile.REGTYPE, size=len(text)), io.BytesIO(text.encode()))
        for name, file in {f"usr{file.removeprefix('/usr')}": file for file in files}.items():
            tar.add(os.path.realpath(file), name)
    return archive.getvalue()


def make_image(client, name, programs=EVERYTHING, changes=None):
    """`changes` are lines of a Dockerfile, such as CMD."""
    client.api.import_image_from_data(root_file_system(programs), repository=name, changes=changes)


def _entry(name, kind, **details):
    entry = tarfile.TarInfo(name)
    entry.type = kind
    for attribute, value in details.items():
        setattr(entry, attribute, value)
    return entry
