"""Describes each table once. The terminal, the live page and the report only lay them out."""
