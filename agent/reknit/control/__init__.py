"""The loop that detects, plans, verifies, applies and measures."""
