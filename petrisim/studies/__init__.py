"""Sweeps and uncertainty: many cases of one model, by any method."""
