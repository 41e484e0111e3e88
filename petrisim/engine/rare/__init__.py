"""The event loop of importance sampling with splitting. docs/background/rare-event-method.md explains it."""
