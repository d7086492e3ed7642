"""Recovery strategies."""
