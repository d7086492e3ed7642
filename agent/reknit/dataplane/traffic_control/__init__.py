"""Rates, queues and filters on the substrate's links."""
