"""Starts FRR in a router, and reads what it says."""
