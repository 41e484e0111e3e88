"""The search for the best values of some parameters, under constraints."""
