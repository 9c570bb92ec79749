"""The one pace that stands for all periods, for a model that does not apply each period's own.

A pace is a factor on every drive. The usual pace is 1.
"""

import numpy as np

from sirenplan.model.policy import Policy
from sirenplan.model.problem import Problem


def slowest_pace(problem: Problem) -> float:
    """Give the greatest of the periods' paces."""
    return float(problem.paces().max())


def mean_pace(problem: Problem) -> float:
    """Give the mean of the periods' paces over the calls."""
    calls = [period.hours * period.demand.sum() for period in problem.all_periods()]
    # The mean of equal paces could differ from them by rounding, and one over no calls does not exist.
    if np.ptp(problem.paces()) == 0 or not any(calls):
        return slowest_pace(problem)
    return float(np.average(problem.paces(), weights=calls))


def with_usual_drives(policy: Policy, pace: float) -> Policy:
    """Restate a policy that was made at some pace in minutes at the usual one. It decides as before.

    The simulator applies each period's pace to a move, so a policy's own drives must not hold one already.
    """
    return policy._replace(
        between_min=policy.between_min / pace,
        cost_per_min=policy.cost_per_min * pace,
        longest_min=policy.longest_min / pace,
    )
