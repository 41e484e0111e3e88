"""A safety function: its file, its net, the published formulas, and the verdict."""
