"""Finds what transitions share, so that its change costs the same for any number of them."""
