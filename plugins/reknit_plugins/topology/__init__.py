"""Topology sources."""
