"""The exact solver: the states of a net, and the course of their probabilities in time."""
