"""Finds the smallest sets of faults that break a scenario, on a campaign's workers."""
