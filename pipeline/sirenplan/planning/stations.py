"""What closing each station would cost, and where one more vehicle would gain most."""

from dataclasses import dataclass

import numpy as np

from sirenplan.location.layouts import homes_of
from sirenplan.model.arrays import Ints
from sirenplan.model.problem import Problem
from sirenplan.planning.surrogate import Judge

_TRIED, _LISTED = 40, 10


@dataclass(frozen=True, kw_only=True)
class Opening:
    """The effect of one more vehicle at a site. A change is None where it cannot be told."""

    site: str
    on_time_change: float | None
    mean_min_change: float | None


@dataclass(frozen=True, kw_only=True)
class Closing:
    """The effect of closing a station, whose `vehicles` leave the fleet. A change is None where it cannot be told."""

    site: str
    on_time_change: float | None
    mean_min_change: float | None
    vehicles: int


@dataclass(frozen=True, kw_only=True)
class StationChanges:
    """Every closing, the costliest first, and the best sites for one more vehicle, the best first."""

    closing: list[Closing]
    one_more: list[Opening]


def closing_and_opening(problem: Problem, x: Ints) -> StationChanges | None:
    """Give the changes in the share on time and the mean time, by the hypercube approximation.

    A closed station's vehicles leave the fleet. A change is None where the rest would be overloaded.
    """
    by_share, by_mean, homes = Judge(problem), Judge(problem, by_mean=True), homes_of(x)
    base = np.array([by_share.score(homes), by_mean.score(homes)])
    if base.min() < 0:
        return None

    def reached(layout: Ints) -> int:
        return int(np.isfinite(problem.travel_min[layout]).any(axis=0).sum())

    def change(site: int, layout: Ints) -> Opening:
        scores = np.array([by_share.score(layout), by_mean.score(layout)]) if len(layout) else np.full(2, -1)
        on_time, mean = (scores - base).tolist() if scores.min() >= 0 else (None, None)
        # Where calls can be lost, the judge's mean prices them in, and is no time that anyone waits.
        mean_min = -mean if mean is not None and problem.queue and reached(layout) == reached(homes) else None
        return Opening(site=problem.site_names[site], on_time_change=on_time, mean_min_change=mean_min)

    closing = [
        Closing(**vars(change(site, homes[homes != site])), vehicles=int(x[site]))
        for site in np.flatnonzero(x).tolist()
    ]
    room = np.ones(len(x), dtype=bool) if problem.capacity is None else x < problem.capacity
    liked = np.argsort(-by_share.rough_guide(len(homes) + 1).with_each(homes), kind="stable")
    opening = [change(site, np.r_[homes, site]) for site in liked[room[liked]][:_TRIED]]
    return StationChanges(
        closing=sorted(closing, key=lambda row: -2 if row.on_time_change is None else row.on_time_change),
        one_more=sorted(opening, key=lambda row: -(row.on_time_change or 0))[:_LISTED],
    )
