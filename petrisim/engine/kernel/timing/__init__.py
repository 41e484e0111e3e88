"""The clocks of the transitions that are not exponential, and the event queue."""
