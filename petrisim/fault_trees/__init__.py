"""Fault trees: their formats, their nets, and their exact solution by binary decision diagrams."""
