"""The minimal cut sets of a fault tree, and the importance of its basic events."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from petrisim.notice import Notice
from petrisim.results.documents import Document, header

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class CutSet:
    """Basic `events` whose failure together causes the top event, and the product of their probabilities."""

    events: tuple[str, ...]
    probability: float


@dataclass(frozen=True)
class Importance:
    """The importance measures of one basic event. Q is the probability of the top event.

    Attributes:
        probability: That the event is down.
        birnbaum: Q if the event is down, minus Q if it is up.
        criticality: `birnbaum` times `probability`, over Q.
        fussell_vesely: The probability of the union of the minimal cut sets that hold the event, over Q.
        raw: The risk achievement worth, which is Q if the event is down, over Q.
        rrw: The risk reduction worth, which is Q, over Q if the event is up. It may be infinite.
    """

    probability: float
    birnbaum: float
    criticality: float
    fussell_vesely: float
    raw: float
    rrw: float


@dataclass(frozen=True, kw_only=True)
class CutSets(Document):
    """What `cutsets` returns. All probabilities are those at the end of the mission.

    Attributes:
        name, sha256, mission, parameters, warnings: As in a `Result`.
        probability: The exact probability of the top event.
        count, by_order: The number of minimal cut sets: in all, and by the number of their events.
        cut_sets: The likeliest of them, the likeliest first.
        importance: By the name of the basic event, with the most critical first.
    """

    name: str
    sha256: str
    mission: float
    parameters: Mapping[str, float]
    probability: float
    count: int
    by_order: Mapping[int, int]
    cut_sets: tuple[CutSet, ...]
    importance: Mapping[str, Importance]
    warnings: tuple[Notice, ...]

    def _content(self) -> dict[str, Any]:
        return {
            **header(self.name, self.sha256),
            **{key: getattr(self, key) for key in ("mission", "parameters", "probability", "count")},
            "by_order": {str(order): count for order, count in self.by_order.items()},
            "cut_sets": [vars(cut_set) for cut_set in self.cut_sets],
            "importance": {name: vars(importance) for name, importance in self.importance.items()},
            "warnings": [asdict(warning) for warning in self.warnings],
        }

    def to_frame(self) -> pd.DataFrame:
        """A pandas DataFrame with a row for each basic event, and a column for each importance measure."""
        import pandas as pd

        rows = [vars(importance) for importance in self.importance.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self.importance), name="event"))
