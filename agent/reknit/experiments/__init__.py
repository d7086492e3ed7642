"""Runs, campaigns and their reports."""
