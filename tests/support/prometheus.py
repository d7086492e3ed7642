"""A real Prometheus on the shipped configuration, with only the list of agents changed."""

import contextlib
import json
import shutil
import socket
import subprocess
import time
import urllib.parse
from pathlib import Path

from support.system import eventually, need, scrape

DEPLOY = Path(__file__).parents[2] / "deploy"


class Prometheus:
    def __init__(self, address, agent):
        self._address, self.agent = address, agent

    def get(self, path, **query):
        url = f"http://{self._address}/api/v1/{path}?{urllib.parse.urlencode(query)}"
        return json.loads(scrape(url))["data"]

    def values(self, query):
        """Give each value by its label values, without those of the scrape."""
        results = self.get("query", query=query)["result"]
        added = ("__name__", "instance", "job")
        return {
            tuple(v for n, v in sorted(each["metric"].items()) if n not in added): float(
                each["value"][1]
            )
            for each in results
        }

    @property
    def is_scraping(self):
        """It tries, whether or not the agent is there yet."""
        with contextlib.suppress(OSError):
            return bool(self.values("up"))
        return False

    def await_scrape(self):
        now = time.time()

        def is_fresh():
            with contextlib.suppress(OSError):
                return self.values("timestamp(reknit_doubted_incidents_total)").get((), 0) > now

        eventually(is_fresh, 40)


@contextlib.contextmanager
def scraping(metrics_url, folder):
    need("prometheus")
    agent = urllib.parse.urlsplit(metrics_url).netloc
    shutil.copytree(DEPLOY / "prometheus", folder, dirs_exist_ok=True)
    (folder / "agents.yml").write_text(json.dumps([{"targets": [agent]}]))
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--log.level=error"]
    with subprocess.Popen(
        ["prometheus", *flags, f"--web.listen-address={address}"], cwd=folder
    ) as p:
        try:
            yield Prometheus(address, agent)
        finally:
            p.kill()
