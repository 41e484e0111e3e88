"""Diagrams of nets. Graphviz computes their layout."""
