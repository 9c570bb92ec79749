"""The one pace that stands for all periods, for a model that does not apply each period's own.

A pace is a factor on every drive. The usual pace is 1.
"""

from sirenplan.model.policy import Policy
from sirenplan.model.problem import Problem


def slowest_pace(problem: Problem) -> float:
    """Give the greatest of the periods' paces."""
    return float(problem.paces().max())


def with_usual_drives(policy: Policy, pace: float) -> Policy:
    """Restate a policy that was made at some pace in minutes at the usual one. It decides as before.

    The simulator applies each period's pace to a move, so a policy's own drives must not hold one already.
    """
    return policy._replace(
        between_min=policy.between_min / pace,
        cost_per_min=policy.cost_per_min * pace,
        longest_min=policy.longest_min / pace,
    )
