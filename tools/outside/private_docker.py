"""A Docker daemon of our own, which touches neither the machine's network nor its daemon.

`python -m outside.private_docker COMMAND...`, run in tools/, gives a command one with the image.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import docker

from outside import router_image

_HANDS_OFF = "--iptables=false --ip6tables=false --ip-forward=false --ip-masq=false --bridge=none"
# With its own /run it starts its own containerd, and leaves no file there.
_ISOLATE = [
    "unshare",
    "--net",
    "--mount",
    "sh",
    "-c",
    'mount -t tmpfs none /run && exec "$@"',
    "sh",
]


@dataclass
class Daemon:
    host: str
    process: subprocess.Popen
    client: docker.DockerClient

    def containers(self):
        return sorted(each["Names"][0][1:] for each in self.client.api.containers(all=True))


def obstacle():
    if sys.platform != "linux" or os.geteuid() != 0:
        return "a private Docker daemon needs Linux and root"
    if not shutil.which("dockerd", path=router_image.SEARCH_PATH):
        return "dockerd is not installed"
    if missing := router_image.missing_programs():
        return f"the router image needs {', '.join(missing)}"
    return None


@contextlib.contextmanager
def private_daemon():
    with tempfile.TemporaryDirectory(prefix="dockerd-") as name:
        folder, host = Path(name), f"unix://{name}/docker.sock"
        (folder / "daemon.json").write_text("{}")
        places = {
            "data-root": "data",
            "exec-root": "x",
            "pidfile": "pid",
            "config-file": "daemon.json",
        }
        command = ["dockerd", f"--host={host}", *_HANDS_OFF.split()]
        command += [f"--{option}={folder / place}" for option, place in places.items()]
        environment = {**os.environ, "PATH": router_image.SEARCH_PATH}
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(
                [*_ISOLATE, *command], stdout=log, stderr=log, env=environment
            )
        try:
            with contextlib.closing(_await_daemon(host, process, folder / "log")) as client:
                router_image.make_image(client, "reknit-router")
                yield Daemon(host, process, client)
        finally:
            process.terminate()
            process.wait(90)


def _await_daemon(host, process, log):
    deadline = time.monotonic() + 60
    while True:
        with contextlib.suppress(docker.errors.DockerException):
            return docker.DockerClient(host)
        assert process.poll() is None and time.monotonic() < deadline, log.read_text()
        time.sleep(0.1)


if __name__ == "__main__":
    with private_daemon() as daemon:
        code = subprocess.call(sys.argv[1:], env={**os.environ, "DOCKER_HOST": daemon.host})
    sys.exit(code)
