"""The default backend: plain network namespaces and processes."""
