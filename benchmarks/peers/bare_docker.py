"""Docker's own part of a bring-up: idle containers, started side by side, and nothing else."""

import time
from concurrent.futures import ThreadPoolExecutor

import docker

SIDE_BY_SIDE = 4


def start_s(client: docker.DockerClient, containers: int) -> float:
    def start(_: int) -> str:
        settings = client.api.create_host_config(network_mode="none")
        made = client.api.create_container(
            "reknit-router", ["sh"], entrypoint=[], stdin_open=True, tty=True, host_config=settings
        )
        client.api.start(made["Id"])
        return str(made["Id"])

    with ThreadPoolExecutor(SIDE_BY_SIDE) as threads:
        started = time.perf_counter()
        running = list(threads.map(start, range(containers)))
        took_s = time.perf_counter() - started
        list(threads.map(lambda each: client.api.remove_container(each, force=True), running))
    return took_s
