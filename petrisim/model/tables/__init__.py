"""Tables as CSV, xlsx and DataFrames: those that a net reads, the cases of a sweep, and results."""
