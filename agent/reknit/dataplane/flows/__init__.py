"""A user's flows: what sends and receives them, and what they leave to the goodput test."""
