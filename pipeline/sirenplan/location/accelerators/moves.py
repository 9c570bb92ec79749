"""Whether the planner's limits allow a move, for the compiled searches. A move lifts a vehicle and puts it down."""

from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.location.limits import Rules
from sirenplan.model.arrays import Ints


class Slack(NamedTuple):
    """How many more of today's vehicles may leave their sites, and the budget that is left.

    `moves` is -1 while a vehicle that had to stay is lifted.
    """

    moves: int
    budget: float


def per_site_rules(lower: Ints, upper: Ints) -> Rules:
    """Give rules that bound each site's vehicles, with no budget and no limit on moves."""
    return Rules(lower, upper, today=np.zeros_like(lower), must_stay=0, cost=np.zeros(len(lower)), budget=np.inf)


@kernel()
def slack_of(x: Ints, rules: Rules) -> Slack:
    """Give a plan's slack in the two limits that tie sites together."""
    staying = 0
    budget = rules.budget
    for site in range(len(x)):
        staying += min(x[site], rules.today[site])
        budget -= rules.cost[site] * (x[site] > 0)
    return Slack(staying - rules.must_stay, budget)


@kernel(inline="always")
def may_add(x: Ints, site: int, rules: Rules, slack: Slack) -> bool:
    """Tell whether a lifted vehicle may be put down at a site. `x` and `slack` are those of the plan without it."""
    if x[site] >= rules.upper[site]:
        return False
    moves_regained = 1 if x[site] < rules.today[site] else 0
    if slack.moves + moves_regained < 0:
        return False
    return bool(x[site] > 0 or rules.cost[site] <= slack.budget)
