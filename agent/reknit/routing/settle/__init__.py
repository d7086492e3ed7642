"""The wait for a new network's routing to settle."""
