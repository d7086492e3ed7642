"""Delay, jitter, reordering and duplication: by netem, or by a process of our own."""
