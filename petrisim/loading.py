"""Opens a model of any kind."""

from __future__ import annotations

from pathlib import Path

from petrisim.formats.files import FilePath, read_text
from petrisim.model.net import Net, read_net, require_sound


def load(path: FilePath) -> Net:
    """Reads a model from a file, and raises `ModelError` with all its faults."""
    model = open_model(path)
    require_sound(model)
    return model


def open_model(path: FilePath) -> Net:
    """Reads a model, but leaves its meaning unchecked: the caller's settings may change it."""
    return read_net(read_text(path), Path(path).stem, str(path))
