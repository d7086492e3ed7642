"""The gRPC server, its Python client, and the Prometheus exporter."""
