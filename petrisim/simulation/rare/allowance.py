"""A hard limit on the work of importance sampling.

The budgets of the pilot run are checked only between histories. But in a large net each step looks at the whole net,
so one history can cost more than all of them.
"""

import math
from dataclasses import dataclass


class OutOfWorkError(Exception):
    """The allowance ended within a history. Nothing can be estimated from a part of one."""


@dataclass
class Allowance:
    """Only the work beyond that of the same firings in a small net is taken from it."""

    left: float = math.inf
