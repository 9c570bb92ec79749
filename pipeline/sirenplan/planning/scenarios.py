"""Drawn lists of calls, and how well a fleet serves them with and without foresight."""

from typing import Any

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.calls import draw_calls
from sirenplan.evaluation.simulation.setup import demand_of
from sirenplan.location.highs import whole_numbers
from sirenplan.location.layouts import homes_of
from sirenplan.location.request import Request
from sirenplan.location.scenario_model import Timeline
from sirenplan.model.arrays import Floats, Ints, sums, within
from sirenplan.model.problem import Problem
from sirenplan.planning.foresight import dispatch, find_prices, nearest_available

_CALLS, _MOST_CALLS = 4000, 1_000_000
WHOLE_PAIRS = 4000
"""Up to this many site-call pairs, HiGHS gets the whole model."""
_TIE = 1e-6
"""What a minute of service weighs beside a lost call, where lost calls are the goal."""


class Scenarios:
    """The calls of all scenarios on one clock, and what it costs to serve or lose them."""

    def __init__(self, problem: Problem, request: Request) -> None:
        size, self.goal = int(request.calls or _CALLS), request.goal or "time"
        if size * request.scenarios > _MOST_CALLS:
            raise InputError(f"scenarios times calls is past the limit of {_MOST_CALLS:,}. Use fewer.")
        minutes = problem.travel_min + problem.work()[1]
        reach = within(problem.travel_min, problem.max_travel_min) if problem.max_travel_min else problem.covers()
        self.minutes = np.where(reach, minutes, np.inf)
        self.drives = np.where(np.isfinite(self.minutes), problem.travel_min, np.inf)
        self.longest = float(self.minutes[np.isfinite(self.minutes)].max(initial=1))
        self.penalty_min = request.lost_penalty_min or 4 * self.longest
        demand = demand_of(problem, distribution="fixed")
        drawn = [
            draw_calls(demand, size, np.random.default_rng([request.seed, number]))
            for number in range(int(request.scenarios))
        ]
        self.scenario = np.repeat(np.arange(len(drawn)), [len(calls.time) for calls in drawn])
        apart = max(calls.time[-1] for calls in drawn) + 2 * self.longest
        self.time = np.concatenate([calls.time for calls in drawn]) + apart * self.scenario
        self.zone = np.concatenate([calls.point for calls in drawn])
        self.groups = min(len(drawn), 3)
        self.calls_by_zone = sums(self.zone, None, len(problem.demand))

    def line(self, sites: Any, calls: Any = slice(None)) -> Timeline:
        """Give the timeline of some sites and calls."""
        return Timeline.of(self.time[calls], self.zone[calls], self.minutes[sites])

    def nearest(self, homes: Ints) -> Floats:
        """Give each call's service minutes under the nearest-available rule."""
        return nearest_available(self.time, self.zone, self.drives, self.minutes, homes)

    def objective(self, served: Floats) -> float:
        """Give the penalised minutes, or the lost calls."""
        lost = np.isinf(served)
        return float(served[~lost].sum() + self.penalty_min * lost.sum() if self.goal == "time" else lost.sum())

    def merit(self, served: Floats) -> float:
        """Give the objective, with shorter service breaking ties."""
        return (
            self.objective(served) + _TIE * served[np.isfinite(served)].mean() if np.isfinite(served).any() else 1e300
        )

    def ideal(self, x: Ints, effort: int = 1) -> tuple[Floats, Floats, Floats]:
        """Dispatch with foresight. Also bounds each group of scenarios, for any fleet x', by constant - worth @ x'."""
        used, by_time = np.flatnonzero(x), self.goal == "time"
        line, served = self.line(used), self.nearest(homes_of(x))
        guide: Any = None
        penalty, lost, price = self.penalty_min if by_time else 1.0, np.isinf(served), np.zeros(len(line.site))
        # With lost calls alone, all free vehicles tie and the prices never start to rise. So minutes are phased out.
        for weight in (1.0,) if by_time else (0.25 / self.longest, 0.05 / self.longest, 0.0):
            known = weight * served[~lost].sum() + penalty * lost.sum()
            prices = find_prices(
                line, x[used], weight * line.minutes, penalty, known, (150 if by_time else 70) * effort, price
            )
            price, guide = prices.price, (weight, prices.price) if weight else guide
        width = min(8 * effort**2, int(4e7 / len(self.time)))
        guided = dispatch(line, x[used], guide[0] * line.minutes, penalty, guide[1], width)
        count, group = self.groups, self.scenario % self.groups
        worth = np.zeros((count, len(x)))
        np.add.at(worth, (group[line.call], used[line.site]), prices.price)
        # A site without vehicles charges each call what it would save there.
        for site in np.flatnonzero(x == 0):
            own = self.minutes[site, self.zone]
            saved = np.where(np.isinf(own), 0, prices.cheapest - (own if by_time else 0))
            worth[:, site] = sums(group, saved.clip(0), count)
        return min(guided, served, key=self.merit), sums(group, prices.cheapest), worth

    def figures(self, served: Floats) -> dict[str, Any]:
        """Sum up a dispatch as the paper does."""
        lost = np.isinf(served)
        return {
            "lost": float(lost.mean()),
            "service_min": None if lost.all() else float(served[~lost].mean()),
            "penalised_min": float(np.where(lost, self.penalty_min, served).mean()),
        }


def served_in(m: Any, line: Timeline) -> Floats:
    """Read each call's service minutes from a solved model; infinity if it is lost."""
    served, sent = np.full(len(line.time), np.inf), whole_numbers(m.sent) > 0
    served[line.call[sent]] = line.minutes[sent]
    return served
