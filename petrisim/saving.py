"""Writes a model in the format that a file's extension names."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from petrisim.errors import Fault, OptionError
from petrisim.formats.exchange.imported import ImportedNet
from petrisim.formats.exchange.pnml_own import write_pnml
from petrisim.formats.files import FilePath, require_writable, write_whole
from petrisim.formats.settings import text_with
from petrisim.model.definitions import OpenValueError
from petrisim.model.flat import Model, Quantity
from petrisim.model.net import Net, read_net
from petrisim.model.notice import Notice

_SUFFIXES = (".pn", ".pnml", ".dot", ".svg")


def save(
    model: Model,
    path: FilePath,
    *,
    params: Mapping[str, Quantity] | None = None,
    mission: Quantity | None = None,
    measures: Mapping[str, str] | None = None,
) -> tuple[Notice, ...]:
    """Writes `model`, with these settings, as `.pn`, `.pnml`, `.dot` or `.svg`, and returns the warnings."""
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise OptionError(f"cannot write {path}: its extension must be one of {', '.join(_SUFFIXES)}")
    require_writable(path)
    if not isinstance(model, Net):
        model, params, mission = cast(Any, model).to_net(params, mission), None, None
    assert isinstance(model, Net)
    left_open: tuple[Fault, ...] = ()
    try:
        warnings = model.flatten(params, mission, measures).warnings
    except OpenValueError as error:
        # The mission and the parameters that have no value may stay open in what is written.
        warnings, left_open = model.import_warnings if isinstance(model, ImportedNet) else (), error.faults
    text = text_with(model, params or {}, mission, measures or {})
    if suffix == ".pn":
        write_whole(path, text)
    elif suffix == ".pnml":
        try:
            xml, unseen = write_pnml(read_net(text, model.name, model.name), model.name)
        except OpenValueError as error:
            # Tokens or arcs need some of the open values. The first list has those with their place in the user's file.
            needed = tuple(fault.message for fault in error.faults)
            raise OpenValueError([f for f in left_open if f.message.endswith(needed)] or left_open) from None
        write_whole(path, xml)
        warnings += tuple(unseen)
    else:
        from petrisim.views.diagram import write_diagram  # type: ignore[import-not-found, import-untyped, unused-ignore]

        write_diagram(model.flatten(params, mission, measures), path)
    return warnings
