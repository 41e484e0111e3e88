"""Rare-event simulation: what to force, how hard, and when not to trust it."""
