"""Why a row of a log is not among the calls."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sirenplan.model.arrays import Bools

Reasons = NDArray[np.int8]
"""A `Reason` for each row."""


class Reason(IntEnum):
    """What became of a row. Accounts of a log list the reasons in this order."""

    CALL = 0
    NO_POSITION = 1
    PLACEHOLDER = 2
    IMPOSSIBLE = 3
    RAGGED = 4
    HEADER = 5
    NO_TIME = 6
    FILTERED = 7
    OTHER_TYPE = 8
    NO_CLASS = 9
    UNOBSERVED = 10
    SAME_INCIDENT = 11
    OUTSIDE = 12
    OFF_ROAD = 13
    HELD_OUT = 14

    @property
    def text(self) -> str:
        """The words that the planner reads."""
        return _TEXT[self]


_TEXT = {
    Reason.CALL: "",
    Reason.NO_POSITION: "no position",
    Reason.PLACEHOLDER: "placeholder position, such as 0, 0",
    Reason.IMPOSSIBLE: "position out of range",
    Reason.RAGGED: "more cells than the header",
    Reason.HEADER: "repeated header",
    Reason.NO_TIME: "no readable date and time",
    Reason.FILTERED: "not selected by calls.where",
    Reason.OTHER_TYPE: "of no type listed in vehicles",
    Reason.NO_CLASS: "in no class, so not judged",
    Reason.UNOBSERVED: "outside calls.observed",
    Reason.SAME_INCIDENT: "another row of the same incident",
    Reason.OUTSIDE: "outside the study area",
    Reason.OFF_ROAD: "too far from any road",
    Reason.HELD_OUT: "held out for validation",
}

UNPLACED = (Reason.NO_POSITION, Reason.PLACEHOLDER, Reason.IMPOSSIBLE)
"""The reasons of rows that lack nothing but a usable position."""


def among(reasons: ArrayLike, *wanted: Reason) -> Bools:
    """Tell which rows have one of some reasons."""
    is_wanted = np.array([reason in wanted for reason in Reason])
    return is_wanted[np.asarray(reasons)]
