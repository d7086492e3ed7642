"""A platform with real packets: any backend's namespaces, under the shared data plane."""
