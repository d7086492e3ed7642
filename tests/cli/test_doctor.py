"""What `reknit doctor` says of the container backends, against a stand-in for the daemon."""

import json
import re
import socketserver
import threading
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import pytest

from support.system import need_root, reknit

DEBIANS_MININET = Path("/usr/lib/python3/dist-packages/mininet")
pytestmark = pytest.mark.containers


class SystemdDaemonWithoutImages(BaseHTTPRequestHandler):
    def do_GET(self):
        answers = {"version": {"ApiVersion": "1.41"}, "info": {"CgroupDriver": "systemd"}}
        answer = [] if "containers" in self.path else answers.get(self.path.rpartition("/")[2])
        body = json.dumps({"message": "No such image"} if answer is None else answer).encode()
        self.send_response(404 if answer is None else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


def test_doctor_explains_a_missing_image_and_the_systemd_driver(tmp_path_factory, monkeypatch):
    need_root()
    path = tmp_path_factory.mktemp("d") / "docker.sock"
    monkeypatch.setenv("DOCKER_HOST", f"unix://{path}")
    with socketserver.ThreadingUnixStreamServer(str(path), SystemdDaemonWithoutImages) as server:
        threading.Thread(target=server.serve_forever).start()
        said = reknit("doctor").stdout
        server.shutdown()
    assert "docker build -t reknit-router deploy/router" in said
    assert "systemd cgroup driver" in said


def test_doctor_explains_a_missing_daemon_and_plain_mininet(tmp_path, monkeypatch):
    need_root()
    if not DEBIANS_MININET.exists():
        pytest.skip("Debian's mininet is not installed")
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/none")
    monkeypatch.delenv("PYTHONPATH")
    said = reknit("doctor").stdout
    assert "cannot be reached; start it" in said and "is plain Mininet" in said
    assert "backend mininet: ok" in said


@pytest.mark.parametrize(
    ("files", "complaint"),
    [
        (
            {"docker-6.0.1.dist-info/METADATA": "Name: docker\nVersion: 6.0.1\n"},
            "the Docker SDK is 6.0.1, .* run pip install 'docker>=7.1'",
        ),
        (
            {"mininet/__init__.py": "", "mininet/net.py": "\nfrom docker import gone\n"},
            r"mininet/net.py:2: ImportError: cannot import name 'gone'.*\[containernet\]",
        ),
    ],
)
def test_doctor_names_what_a_containernet_install_has_broken(
    tmp_path, monkeypatch, files, complaint
):
    need_root()
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/none")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert re.search(complaint, reknit("doctor").stdout)
