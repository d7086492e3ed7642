"""Routers and endpoints as Docker containers."""
