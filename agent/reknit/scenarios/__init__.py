"""Reads users' files, and resolves what they name: labs, topologies and generators."""
