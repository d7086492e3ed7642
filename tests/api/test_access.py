"""Who may call an agent over TCP. Every agent here listens on loopback."""

import os
import secrets
import subprocess

import grpc
import pytest

from reknit import Client
from reknit.errors import Unauthenticated, Unavailable
from reknit.v1 import agent_pb2
from support.agents import serving
from support.scenarios import ring
from support.system import need, reknit

TOKEN = secrets.token_hex(16)
WITH_TOKEN = {"env": {**os.environ, "REKNIT_TOKEN": TOKEN}}
TCP = "--backend", "sim", "--listen", "127.0.0.1:0"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    need("openssl")
    folder = tmp_path_factory.mktemp("keys")
    for name in ("agent", "client", "stranger"):
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1"
        command += f" -subj /CN={name} -addext subjectAltName=IP:127.0.0.1"
        command += f" -keyout {name}.key -out {name}.pem"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


def test_every_call_without_the_token_is_refused():
    service = agent_pb2.DESCRIPTOR.services_by_name["AgentService"]
    methods = [f"/{service.full_name}/{method.name}" for method in service.methods]
    methods += ["/grpc.health.v1.Health/Check", "/grpc.health.v1.Health/Watch"]
    methods += ["/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"]
    wrong = (), (("authorization", f"Bearer {TOKEN[:-1]}"),), (("authorization", TOKEN),)
    with serving(*TCP, **WITH_TOKEN) as agent:
        with grpc.insecure_channel(agent.address, [("grpc.enable_http_proxy", 0)]) as channel:
            for method, metadata in ((each, m) for each in methods for m in wrong):
                with pytest.raises(grpc.RpcError) as refusal:
                    next(channel.stream_stream(method)(iter([b""]), 5, metadata))
                assert refusal.value.code() == grpc.StatusCode.UNAUTHENTICATED, method
        with Client(agent.address) as client, pytest.raises(Unauthenticated):
            client.plugins()
        with Client(agent.address, token=TOKEN) as client:
            assert client.run_scenario(ring()).initial[0].accepted
        assert reknit("status", "--agent", agent.address, **WITH_TOKEN).returncode == 0
        second = reknit("serve", *TCP[:3], agent.address, "--metrics", "off", **WITH_TOKEN)
        assert "cannot listen" in second.stderr


def test_the_token_reaches_no_log_journal_or_command(namespaces, tmp_path):
    with (
        serving(*TCP[2:], "--state", tmp_path, **WITH_TOKEN) as agent,
        Client(agent.address, token=TOKEN) as client,
    ):
        client.create_testbed(ring())
        environment = client.exec(["env"], node="A").stdout
    written = agent.announcement + agent.log + (tmp_path / "events.jsonl").read_text()
    assert "PATH=" in environment and "testbed" in written and TOKEN not in environment + written


def test_tls_and_client_certificates(keys):
    (keys / "token").write_text(f"{TOKEN}\r\n")
    tls = "--tls-cert", keys / "agent.pem", "--tls-key", keys / "agent.key"

    def plugins(authority="agent", own="client", token=TOKEN):
        files = {"cert_file": keys / f"{own}.pem", "key_file": keys / f"{own}.key"} if own else {}
        files |= {"ca_file": keys / f"{authority}.pem"} if authority else {}
        with Client(agent.address, token=token, **files) as client:
            return client.plugins().strategies

    with serving(
        *TCP, *tls, "--token-file", keys / "token", "--client-ca", keys / "client.pem"
    ) as agent:
        assert plugins()
        for authority, own in (
            ("agent", None),
            ("agent", "stranger"),
            ("stranger", "client"),
            (None, None),
        ):
            with pytest.raises(Unavailable, match="REKNIT_CA"):
                plugins(authority, own)
        with pytest.raises(Unauthenticated):
            plugins(token="")


@pytest.mark.parametrize(
    ("options", "token", "complaint"),
    [
        (["--listen", "127.0.0.1:0"], "", "TCP needs a token"),
        (["--listen", "localhost:0"], "short", "16 characters or more"),
        # An address for documentation, which this machine could not bind in any case.
        (["--listen", "192.0.2.1:0"], TOKEN, "beyond loopback it needs TLS"),
        (
            ["--listen", "127.0.0.1:0", "--token-file", TOKEN],
            "",
            "cannot read the file of the token",
        ),
        (["--listen", "127.0.0.1:0", "--tls-cert", __file__], TOKEN, "must be given together"),
    ],
    ids=["no-token", "short-token", "no-tls", "no-file", "no-key"],
)
def test_an_unsafe_way_to_listen_is_refused(options, token, complaint):
    done = reknit("serve", *TCP[:2], *options, env={**os.environ, "REKNIT_TOKEN": token})
    assert done.returncode == 2 and complaint in done.stderr and TOKEN not in done.stderr
