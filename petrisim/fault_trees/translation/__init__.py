"""A fault tree as a net."""
