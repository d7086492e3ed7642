"""The routing protocols."""
