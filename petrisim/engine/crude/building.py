"""Builds machines from a net's tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.crude.nominal_path import walk_path
from petrisim.engine.jit.compiling import brief_entry
from petrisim.engine.jit.structs import Struct, element_dtype
from petrisim.engine.kernel.machine import NONE, Machine
from petrisim.engine.lowering.tables import Tables

MAX_FIRINGS = 10**8

# These depend on the net alone, not on its measures, so that a history's digits do not depend on what is measured.
_PATH_ROOM = 300_000  # segments, times the places, variables and transitions
_PATH_SEGMENTS = 20_000
_PATH_FIRINGS = 100_000
_PATH_ARRAYS = ("segments", "path_states", "path_cells", "path_clocks", "path_groups", "path_accumulators")


class Stop:
    """Asks the machines that share it to return at once."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.int64)

    def request(self) -> None:
        self.flag[0] = 1

    def __bool__(self) -> bool:
        return bool(self.flag[0])


def new_machine(tables: Tables, max_firings: int = MAX_FIRINGS, stop: Stop | None = None, rows: int = 1) -> Machine:
    """A machine with room for `rows` histories. After an error or a stop it cannot be used again."""
    m = Machine(**tables.own)
    for name, array in tables.shared.items():
        m.bind(name, array)
    m.mission, m.horizon, m.max_firings = tables.net.mission, tables.net.mission, max_firings
    m.outer_pools, m.outer_leaves = tables.outer_pools, tables.outer_leaves
    m.first_channel = len(tables.transitions)
    m.named_cells, m.width = len(tables.cell_names), tables.width
    m.bind("state", m.words("now", "tree"))
    m.bind("whole_state", m.words("now", "accumulators"))
    m.bind("initial_state", m.array("whole_state").copy())
    m.bind("stop", (Stop() if stop is None else stop).flag)
    allocate(m, "servers", tables.most_servers)
    allocate(m, "rows", rows * m.width)
    if tables.score_count:
        allocate(m, "scores", 2 * tables.score_count)
        m.score_start = m.score_count = tables.score_count
    return m


def allocate(owner: Struct, name: str, length: int) -> NDArray[Any]:
    array = np.zeros(length, element_dtype(type(owner), name))
    owner.bind(name, array)
    return array


def failure_free_path(tables: Tables, max_firings: int, stop: Stop | None = None) -> dict[str, NDArray[Any]]:
    """The arrays to bind for a machine to share the path, or none if the net has no path worth sharing."""
    most = min(_PATH_SEGMENTS, _PATH_ROOM // (len(tables.cell_names) + len(tables.transitions) + 1))
    # Most paths are short, and their arrays then stay small.
    for room in (min(64, most), most) if most else ():
        m = new_machine(tables, min(max_firings, _PATH_FIRINGS * room // most + 4096), stop)
        widths = 1, len(m.whole_state), m.named_cells, len(m.clocks), len(m.groups), len(m.accumulators)
        for name, width in zip(_PATH_ARRAYS, widths, strict=False):
            allocate(m, name, (room + 1) * width)
        allocate(m, "log", m.max_firings)
        if count := _walk(m):
            path = {name: m.array(name)[: count * width] for name, width in zip(_PATH_ARRAYS, widths, strict=False)}
            accumulators = path["path_accumulators"].reshape(count, len(m.accumulators))
            is_unsteady, watches = (accumulators != accumulators[0]).any(axis=0), tables.shared["windows"]["until"]
            is_unsteady[: len(watches)] |= (watches != NONE) & is_unsteady[watches]
            timed = tables.transitions[: len(m.clocks)]
            if m.has_findings:
                path["path_findings"] = m.array("findings")
            return path | {
                "segments": m.array("segments")[: count + 1],
                "path_row": m.array("rows"),
                "path_log": m.array("log")[: m.firings],
                "unsteady": np.flatnonzero(is_unsteady[: len(m.observers)]).astype(np.int32),
                "lasting": np.flatnonzero([t.memory or not t.law.is_immediate for t in timed]).astype(np.int32),
            }
        if m.random or m.used_servers:
            break
    return {}


@brief_entry
def _walk(m: Machine) -> int:
    return walk_path(m)
