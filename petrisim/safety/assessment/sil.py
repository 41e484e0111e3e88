"""Decides the SIL of a safety function, in three steps. targets.py compares it with the targets.

1. `judged_blocks`: groups with the same mode form a block; most functions are a single block. Each block gets the SIL
   whose band (spec/bands.py) holds its PFDavg in low demand mode, or its PFH in the other modes.
2. `sil_by_measures`: blocks in series take the lowest of their SILs, and blocks in parallel the highest.
3. `final_sil`: the architectural constraints and the systematic capability (each has its file) may lower the result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from petrisim.results.result import Estimate
from petrisim.safety.assessment.architectural_constraints import assess
from petrisim.safety.assessment.systematic_capability import capability_of
from petrisim.safety.methods.outcome import Measures
from petrisim.safety.spec.bands import sil_for
from petrisim.safety.spec.description import Description
from petrisim.safety.spec.gates import Block, text_of

ARCHITECTURE, CAPABILITY = "the architectural constraints", "the systematic capability"


@dataclass(frozen=True)
class JudgedBlock:
    groups: str  # their names, joined as in `fails_when`
    measure: str  # PFDavg or PFH
    estimate: Estimate
    sil: int

    @property
    def is_judged_by_measure(self) -> bool:
        """False for a block that is always down, if its PFH would give it a SIL."""
        return self.sil == sil_for(self.measure, self.estimate.high)


def judged_blocks(function: Description, block_measures: Sequence[Measures]) -> list[JudgedBlock]:
    """Step 1. A simulated value is judged by its upper confidence limit. Empty if a needed measure is missing."""
    judged = []
    for block, measures in zip(function.blocks, block_measures, strict=False):
        (measure,) = function.deciding_measures(block)
        if measure not in measures:
            return []
        names = text_of(block, lambda position: function.groups[position].name)
        sil = 0 if function.is_always_down(block) else sil_for(measure, measures[measure].high)
        judged.append(JudgedBlock(names, measure, measures[measure], sil))
    return judged


def sil_by_measures(function: Description, block_measures: Sequence[Measures]) -> int | None:
    """Step 2: the SIL from PFDavg and PFH alone."""
    blocks = judged_blocks(function, block_measures)
    return int(combine_blocks(function, blocks, lambda block: block.sil)) if blocks else None


def final_sil(function: Description, by_measures: int | None) -> int | None:
    """Step 3: the lower of the SIL from step 2 and the highest SIL that the constraints allow."""
    return None if by_measures is None else min(by_measures, allowed_sil(function)[0])


def allowed_sil(function: Description) -> tuple[int, str]:
    """The highest SIL that the constraints allow, however low PFDavg and PFH are, and the constraint that sets it."""
    limits = {ARCHITECTURE: assess(function, None).limit, CAPABILITY: capability_of(function).limit}
    return min(
        ((limit, name) for name, limit in limits.items() if limit is not None), key=itemgetter(0), default=(4, "")
    )


def combine_blocks(function: Description, blocks: list[JudgedBlock], score: Callable[[JudgedBlock], float]) -> float:
    """The lowest `score` of blocks in series, and the highest of blocks in parallel."""

    def of(block: Block) -> float:
        if isinstance(block, int) or block in function.blocks:
            return score(blocks[function.blocks.index(block)])
        return (min if block.sign == "|" else max)(map(of, block.inputs))

    return of(function.by_mode)
