"""Reads Open-PSA and Galileo files, and writes Open-PSA."""
