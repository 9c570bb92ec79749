"""Split the work that is not judged into classes, by the log's priority labels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sirenplan.config.classes import OTHER_RUNS
from sirenplan.model.arrays import Ints

_MOST_CLASSES = 4
_LEAST_INCIDENTS = 30
_LEAST_SHARE = 0.03
"""A label gets a class of its own if it has that many of the other incidents, and this share of them."""


@dataclass(frozen=True)
class OtherWork:
    """The classes that are not judged, each with its priority label. The last has None if it pools several."""

    labels: list[str | None]

    @classmethod
    def of(cls, priority: "pd.Series[str]") -> "OtherWork":
        """Choose the classes from the priority label of each incident, which may be empty text."""
        counts = priority.value_counts().sort_index().sort_values(ascending=False, kind="stable")
        is_common = (counts >= max(_LEAST_INCIDENTS, _LEAST_SHARE * len(priority))) & (counts.index != "")
        common = [str(label) for label in counts.index[is_common]]
        if len(common) == len(counts) <= _MOST_CLASSES:
            return cls([*sorted(common)])
        common = common[: _MOST_CLASSES - 1]
        # A pool too thin to be measured joins the rarest of the labels.
        if len(priority) - counts[common].sum() < _LEAST_INCIDENTS and len(common) > 1:
            common.pop()
        return cls([*sorted(common), None])

    @property
    def names(self) -> list[str]:
        """The names of the classes."""
        if len(self.labels) == 1:
            return [OTHER_RUNS]
        return [OTHER_RUNS if label is None else f"{OTHER_RUNS}, priority {label}" for label in self.labels]

    def class_of(self, priority: "pd.Series[str]") -> Ints:
        """Give each label's position among the classes. One that has no class of its own goes to the last."""
        places = {label: place for place, label in enumerate(self.labels)}
        return np.array(priority.map(places).fillna(len(self.labels) - 1), dtype=np.int64)
