"""Reads a collector's results with grpcio, knowing nothing of pqmesh but what reflection says.

usage: foreign_client.py HOST:PORT operator.pem
"""

import json
import sys
from pathlib import Path

import grpc
from google.protobuf import descriptor_pool, json_format, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

pem = Path(sys.argv[2]).read_bytes()
ca = pem[pem.rindex(b"-----BEGIN CERTIFICATE") :]
options = [("grpc.ssl_target_name_override", "pqmesh-collector"), ("grpc.enable_http_proxy", 0)]
channel = grpc.secure_channel(sys.argv[1], grpc.ssl_channel_credentials(ca, pem, pem), options)
reflection = ProtoReflectionDescriptorDatabase(channel)
pool = descriptor_pool.DescriptorPool(reflection)


def call(kind, service, name):
    method = pool.FindServiceByName(service).methods_by_name[name]
    request, response = map(message_factory.GetMessageClass, (method.input_type, method.output_type))
    return kind(f"/{service}/{name}", request.SerializeToString, response.FromString)(request(), timeout=60)


health = call(channel.unary_unary, "grpc.health.v1.Health", "Check")
records = call(channel.unary_stream, "pqmesh.v1.Operator", "ReadResults")
found = {
    "services": list(reflection.get_services()),
    "health": json_format.MessageToDict(health)["status"],
    "mean_us": {record.crypto.operation: record.crypto.latency.histogram.mean_ns / 1e3 for record in records},
}
print(json.dumps(found))
