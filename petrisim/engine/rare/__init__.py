"""The event loop for rare events. docs/rare-events.md explains the method."""
