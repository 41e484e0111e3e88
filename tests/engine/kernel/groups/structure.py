"""Shows which groups a net gets, so that no test of groups passes because none was formed."""

from collections import Counter

import petrisim
from petrisim.engine.kernel.machine import NONE
from petrisim.engine.lowering.tables import lower


def tables_of(text):
    return lower(petrisim.parse(text).flatten(), [])


def groups_of(text):
    """For each group of several transitions: its depth, from 1, and their number with those of the groups inside."""
    tables, sizes = tables_of(text), Counter()
    parents = tables.own["groups"]["parent"]

    def around(g):
        return [] if g == NONE else [g, *around(int(parents[g]))]

    for g in tables.shared["details"]["group"]:
        sizes.update(around(int(g)))
    return sorted((len(around(g)), size) for g, size in sizes.items() if size > 1)


def depth_of(text):
    return max((depth for depth, _ in groups_of(text)), default=0)


def grouped(text, depth=1):
    """The text, after a check that its groups are nested at least so deep."""
    assert depth_of(text) >= depth, text
    return text
