"""What a study of sensitivities has found so far. After Ctrl-C, it is the result."""

import math
from dataclasses import dataclass, field

from petrisim.results.result import Result
from petrisim.studies.sensitivity.result import Elasticity


@dataclass
class Findings:
    measures: list[str]
    base: Result | None = None  # of the model as it is
    elasticities: dict[tuple[str, str], Elasticity] = field(default_factory=dict)  # by measure and parameter
    failed: dict[str, str] = field(default_factory=dict)  # the reason, by parameter
    kinks: dict[tuple[str, str], str] = field(default_factory=dict)  # the text of a warning
    seldom: set[tuple[str, str]] = field(default_factory=set)  # those for which few paired histories differ

    def has_elasticities(self, measure: str) -> bool:
        found = self.base.measures.get(measure) if self.base else None
        return found is not None and found.estimate != 0 and math.isfinite(found.estimate)
