"""Keeps traffic on its routes while a router's replacement starts its daemons."""
