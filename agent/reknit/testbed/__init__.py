"""Wires the injector, the controller, the witness and the records together."""
