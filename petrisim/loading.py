"""Opens a model of any kind."""

from __future__ import annotations

from pathlib import Path

from petrisim.errors import OptionError
from petrisim.formats.files import FilePath, read_text
from petrisim.model.flat import Model
from petrisim.model.net import read_net, require_sound


def load(path: FilePath, *, page: str | None = None, dialect: str | None = None) -> Model:
    """Reads a net or a safety function from a file, and raises `ModelError` with all its faults."""
    model = open_model(path, page=page, dialect=dialect)
    require_sound(model)
    return model


def open_model(path: FilePath, *, page: str | None = None, dialect: str | None = None) -> Model:
    """Reads a model, but leaves its meaning unchecked: the caller's settings may change it."""
    for option, value in (("--page", page), ("--dialect", dialect)):
        if value is not None:
            raise OptionError(f"{option} is for GreatSPN and PNML files, and {path} is neither")
    if Path(path).suffix.lower() == ".toml":
        from petrisim.safety.reading import read_function  # type: ignore[import-not-found, import-untyped, unused-ignore]

        function: Model = read_function(path)
        return function
    return read_net(read_text(path), Path(path).stem, str(path))
