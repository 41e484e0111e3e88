"""Arguments in, views out, errors shown once. Commands import what is heavy only when they run."""
