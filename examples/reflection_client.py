"""Drives an experiment with nothing of Reknit's: the agent describes itself by reflection.

Usage: python reflection_client.py unix:/path/to/agent.sock
"""

import sys

import grpc
from google.protobuf import descriptor_pool, json_format, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

channel = grpc.insecure_channel(sys.argv[1])
pool = descriptor_pool.DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
service = pool.FindServiceByName("reknit.v1.AgentService")


def call(name, /, **fields):
    method = service.FindMethodByName(name)
    request = json_format.ParseDict(fields, message_factory.GetMessageClass(method.input_type)())
    reply = channel.unary_unary(f"/{service.full_name}/{name}")(request.SerializeToString(), 60)
    return message_factory.GetMessageClass(method.output_type).FromString(reply)


triangle = {
    "nodes": [{"name": name} for name in "ABC"],
    "links": [{"a": a, "b": b} for a, b in ("AB", "BC", "CA")],
}
red = {
    "name": "red",
    "routers": [{"name": "a", "host": "A"}, {"name": "b", "host": "B"}],
    "links": [{"a": "a", "b": "b", "bandwidth_mbps": 10}],
}
call("CreateTestbed", scenario={"substrate": triangle, "recovery": [{"name": "renovate-fast"}]})
try:
    call("CreateNetwork", network=red)
    injected = call("InjectFault", faults=[{"link_down": {"a": "A", "b": "B"}}])
    print("outage_ms:", call("AwaitIncident", id=injected.incident_id).incident.outage_ms)
    print("path:", *call("GetNetwork", name="red").embedding.links[0].paths[0].nodes)
    print("measured_mbps:", call("MeasureBandwidth", network="red").links[0].measured_mbps)
    call("ClearFault", id=injected.faults[0].id)
finally:
    call("DeleteTestbed")
