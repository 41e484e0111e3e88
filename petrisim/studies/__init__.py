"""Sweeps, uncertainty, elasticities and searches: many cases of one model, by any method."""
