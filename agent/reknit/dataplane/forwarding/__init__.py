"""The ways that a network's traffic takes, and the commands that switch it between them."""
