"""Keeps Python's garbage collector from searching a large net again and again while the net is built."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 4_000_000  # between two collections; the collector stays on, so that garbage cannot grow without limit


@contextmanager
def rare_collections() -> Iterator[None]:
    """For work that creates many objects and keeps them. By default, the collector takes half of its time.

    Only the call that has raised the threshold restores it, so calls may be nested, or overlap in several threads.
    """
    threshold = gc.get_threshold()[0]
    if not 0 < threshold < _NEW_OBJECTS:
        yield
        return
    try:
        gc.set_threshold(_NEW_OBJECTS)
        yield
    finally:
        gc.set_threshold(threshold)
