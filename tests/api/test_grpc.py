"""The agent as a client in any language sees it."""

import os
import stat
import subprocess
import sys

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from reknit.v1 import agent_pb2
from reknit.v1.agent_pb2_grpc import AgentServiceStub
from support.pages import ROOT

REFLECTION_CLIENT = ROOT / "examples" / "reflection_client.py"


def test_only_its_owner_can_open_the_socket(sim):
    assert stat.S_IMODE(os.stat(sim.address.removeprefix("unix:")).st_mode) == 0o600


def test_health_and_status_codes(sim):
    with grpc.insecure_channel(sim.address) as channel:
        for service in ("", "reknit.v1.AgentService"):
            request = health_pb2.HealthCheckRequest(service=service)
            answer = health_pb2_grpc.HealthStub(channel).Check(request)
            assert answer.status == health_pb2.HealthCheckResponse.SERVING
        stub = AgentServiceStub(channel)
        for call, request, code in (
            (stub.CreateTestbed, agent_pb2.CreateTestbedRequest(), "INVALID_ARGUMENT"),
            (stub.GetTestbed, agent_pb2.GetTestbedRequest(), "NOT_FOUND"),
            (stub.ListNetworks, agent_pb2.ListNetworksRequest(), "FAILED_PRECONDITION"),
        ):
            with pytest.raises(grpc.RpcError) as error:
                call(request)
            assert error.value.code().name == code


def test_a_client_that_knows_only_reflection_drives_an_experiment(live):
    assert "import reknit" not in REFLECTION_CLIENT.read_text()
    command = [sys.executable, REFLECTION_CLIENT, live.address]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    figures = dict(line.split(": ") for line in lines)
    assert figures["path"] == "A C B"
    assert float(figures["outage_ms"]) > 0 and float(figures["measured_mbps"]) > 5
