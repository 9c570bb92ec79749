"""Whether any fleet can meet what `dacl` requires."""

import numpy as np

from sirenplan.location.answers import NoPlan
from sirenplan.location.limits import Limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats
from sirenplan.model.problem import Problem
from sirenplan.planning.patrols import IdealDrives
from sirenplan.planning.period_surrogate import may_be_sent
from sirenplan.planning.surrogate import without_spread

ON_TIME_SLACK = 0.005
"""How far below `covered_share` the share on time may be predicted, and simulated."""


def attainable(problem: Problem, limits: Limits, request: Request) -> tuple[Problem, str]:
    """Refuse a share that no fleet can meet. If only the spread rules it out, set the spread aside, with a remark."""
    drives = IdealDrives.of(problem, limits.upper > 0)
    _check_coverable(without_spread(problem), drives, request)
    if not (problem.varies and request.check_on_time):
        return problem, ""
    most_on_time = _most_on_time(problem, drives)
    if most_on_time >= request.covered_share:
        return problem, ""
    return without_spread(problem), (
        f"With the spread of drives no fleet has more than {most_on_time:.1%} on time, so coverage was taken as yes or "
        "no. The real share on time will be below the requirement."
    )


def _check_coverable(fixed: Problem, drives: IdealDrives, request: Request) -> None:
    """Refuse a share that a free vehicle at every site would miss in some period, even with `fixed` times."""
    for weights, pace in zip(_period_weights(fixed), fixed.paces(), strict=True):
        in_reach = drives.by_zone(fixed.chances(drives.drive_min * pace) * may_be_sent(fixed, drives.drive_min))
        coverable = in_reach >= request.reliability
        share = np.average(coverable, weights=weights)
        if share < request.covered_share - 1e-12:
            cause = (
                "No patrol is reliably in reach of {zones}" if fixed.patrol_share else "No site reaches {zones} on time"
            )
            raise NoPlan(
                f"{cause}, so only {share:.1%} of the demand can be covered. Add sites, raise the standard, or lower "
                "covered_share.",
                ~coverable & (weights > 0),
                proved=not fixed.patrol_share,
            )
        # A patrol that covers a zone reliably is still sometimes out of its reach.
        on_time = np.average(in_reach, weights=weights)
        if request.check_on_time and on_time < request.covered_share - ON_TIME_SLACK:
            raise NoPlan(
                f"Even a free patrol from every site has only {on_time:.1%} on time. Add sites, raise the standard, or "
                "lower covered_share.",
                proved=False,
            )


def _most_on_time(problem: Problem, drives: IdealDrives) -> float:
    """Give the share on time of a free vehicle at every site, in its worst period."""
    return min(
        float(np.average(drives.by_zone(problem.chances(drives.drive_min * pace)), weights=weights))
        for weights, pace in zip(_period_weights(problem), problem.paces(), strict=True)
    )


def _period_weights(problem: Problem) -> list[Floats]:
    """Give each period's demand, or the usual demand where it has none."""
    return [period.demand if period.demand.any() else problem.demand for period in problem.all_periods()]
