"""The exact probabilities, the minimal cut sets and the importance measures of a tree."""
