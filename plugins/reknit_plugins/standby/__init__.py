"""Standby selectors."""
