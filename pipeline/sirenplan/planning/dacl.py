"""The dynamic available coverage location model (Rajagopalan, Saydam and Xiao, 2008), with moves and shifts.

Each period gets the fewest vehicles that the tabu search finds to meet the requirement, starting from the layout of
the period before. The approximation tends to overstate the share on time, so a simulation confirms each layout. The
bias that it shows is allowed for in the next period's search.
"""

from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

import numpy as np

from sirenplan.errors import OverloadError
from sirenplan.evaluation.simulation.matrix_world import simulate_plan
from sirenplan.location.answers import searched
from sirenplan.location.declaration import QUEUEING_FEATURES, location_model
from sirenplan.location.layouts import counts, homes_of, nearest_sites, site_minutes
from sirenplan.location.limits import read_limits
from sirenplan.location.relocations import pair_moves
from sirenplan.location.request import Request
from sirenplan.location.rosters import cheapest_shifts
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.plan import Details, Plan
from sirenplan.model.problem import Problem
from sirenplan.planning.dacl_reach import ON_TIME_SLACK, attainable
from sirenplan.planning.dacl_rivals import no_larger_than_q_plscp, with_fewer_moves
from sirenplan.planning.requirement import Requirement
from sirenplan.planning.surrogate import as_asked
from sirenplan.planning.tabu import TabuSearch

_NEIGHBOURS = 8
"""The paper's neighbourhood is the eight cells around a vehicle's own."""
_BIAS_MARGIN = 0.001
"""Added to the approximation bias, for the noise of the simulation that will check the layout."""

_TIE_PENALTY = 1e-4
"""A move penalty too small to be worth a vehicle."""

_CALLS_PER_PERIOD = 100_000
_MOST_CYCLE_CALLS = 6_000_000
_CYCLE_REPLICATIONS = 20
LEAST_TELLING_CALLS = 1000
"""A period with fewer calls than this in the simulated cycle is too noisy to be found short."""
MOST_CYCLE_REPAIRS = 8


@dataclass(frozen=True)
class _Figures:
    """A period's fleet, and its shares of the demand: by the approximation, and the last by simulation."""

    vehicles: int
    reliably_covered: float
    on_time: float
    simulated_on_time: float


class _Confirmed(NamedTuple):
    """A period's layout that has passed its simulation."""

    homes: Ints
    figures: _Figures


@location_model(
    takes=[
        "keep",
        "forbid",
        "max_per_site",
        "reliability",
        "covered_share",
        "check_on_time",
        "coverage",
        "look_ahead",
        "move_penalty",
        "shift_costs",
    ],
    honours=QUEUEING_FEATURES,
    needs_load=True,
    plans_by_period=True,
)
def dacl(problem: Problem, request: Request) -> Plan:
    """Find each period's smallest fleet. The objective is their sum, plus the penalty for the moves between them."""
    planner = Planner(problem, request)
    planner.plan_each_period()
    planner.repair_cycle()
    return planner.plan()


class Planner:
    """Finds the `layouts`, by the index of the period, in the order in which the periods first come.

    Parameters
    ----------
    settled
        Whether a vehicle keeps its post wherever that costs no further vehicle, even without a `move_penalty`.

    Attributes
    ----------
    least_on_time
        The share of calls that must be on time in a simulation, or 0.
    spread_set_aside
        Whether times are taken not to vary, though they do.
    """

    def __init__(self, problem: Problem, request: Request, *, settled: bool = False) -> None:
        self._limits = read_limits(problem, request, None, shared_sites=True)
        self._problem, self._remarks = attainable(as_asked(problem, request), self._limits, request)
        self._set_aside = problem.features() - self._problem.features()
        self.spread_set_aside = problem.varies and not self._problem.varies
        self.layouts: dict[int, _Confirmed] = {}
        self.between_sites_min = site_minutes(self._problem)
        self._move_penalty = request.move_penalty
        self._request = request.but(move_penalty=max(request.move_penalty, _TIE_PENALTY)) if settled else request
        self._neighbours = nearest_sites(self.between_sites_min, self._limits, _NEIGHBOURS)
        self.least_on_time = request.covered_share - ON_TIME_SLACK if request.check_on_time else 0

    def plan(self) -> Plan:
        """Give the layouts as a plan, with their moves and the cheapest shifts."""
        problem = self._problem
        request = self._request
        x = self.vehicles()
        fleets = x.sum(axis=1)
        periods = problem.all_periods()
        moves = _moves(problem, x, self.between_sites_min)
        details: Details = {
            "covered_share": request.covered_share,
            "reliability": request.reliability,
            "fleets": [{"period": periods[index].name, **asdict(each.figures)} for index, each in self.layouts.items()],
            "period_moves": moves,
        }
        schedule = problem.hourly_periods()
        if len(schedule) % 24 == 0:
            details["roster"] = cheapest_shifts(fleets[schedule], request.shift_costs, request)
        objective = x.sum() + self._move_penalty * len(moves)
        by_period = x if problem.periods else None
        plan = searched(x[fleets.argmax()], objective, request, self._remarks, by_period=by_period, details=details)
        return replace(plan, ignored=self._set_aside)

    def vehicles(self) -> Ints:
        """Count the vehicles, periods x sites."""
        return np.array([counts(self.layouts[index].homes, self._limits) for index in sorted(self.layouts)])

    def plan_each_period(self) -> None:
        """Find each period's layout for its own steady state."""
        order = list(dict.fromkeys(self._problem.hourly_periods().tolist()))
        before: _Confirmed | None = None
        for done, index in enumerate(order):
            # Few periods need all their time, so each may take twice its even share of what is left.
            clock = self._request.part(min(2 / (len(order) - done), 0.9))
            before = self._plan_period(self._search(index, clock), before)
            self.layouts[index] = before
            name = self._problem.all_periods()[index].name
            self._request.progress(f"period {done + 1} of {len(order)}, {name}: {len(before.homes)} vehicles")

    def repair_cycle(self) -> None:
        """Add vehicles to the periods that fall short when the whole cycle is simulated.

        Calls of a busy hour are still being served in the next, which no steady state shows.
        """
        if not self.least_on_time or self._problem.schedule is None or len(self._problem.periods) <= 1:
            return
        for _ in range(MOST_CYCLE_REPAIRS):
            short = self._short_in_cycle()
            if not short:
                return
            for index in short:
                search = self._search(index, self._request)
                self.layouts[index] = _confirmed(search, search.add(np.sort(self.layouts[index].homes)))

    def add_vehicle(self, index: int) -> None:
        """Give a period one more vehicle. If a post is staffed just before or after it, one stays on there."""
        search = self._search(index, self._request)
        homes, figures = self.layouts[index]
        schedule = self._problem.hourly_periods()
        is_own = schedule == index
        adjoining = schedule[np.roll(is_own, 1) | np.roll(is_own, -1)]
        x = self.vehicles()
        options = [np.r_[homes, post] for post in np.flatnonzero(x[adjoining].max(axis=0) > x[index])]
        options = list(filter(search.requirement.passes, options)) or [search.add(homes)]
        homes = max(options, key=search.requirement.score)
        verdict = search.requirement.verdict(homes)
        figures = replace(figures, vehicles=len(homes), reliably_covered=verdict.reliable, on_time=verdict.on_time)
        self.layouts[index] = _Confirmed(homes, figures)

    def _search(self, index: int, clock: Request) -> TabuSearch:
        requirement = Requirement(self._problem.during(index), self._request, self.least_on_time)
        return TabuSearch(requirement, self._limits, self._neighbours, clock)

    def _plan_period(self, search: TabuSearch, before: _Confirmed | None) -> _Confirmed:
        requirement = search.requirement
        if before is None:
            # The first period is searched twice: the first time only to measure the approximation bias.
            homes = search.fewest(_first_layout(search))
            bias = requirement.verdict(homes).on_time - _simulated_on_time(search, homes)
        else:
            homes = before.homes
            bias = before.figures.on_time - before.figures.simulated_on_time
        # The allowance is capped, lest it ask for a share that no fleet can give.
        requirement.allow_for(float(np.clip(bias + _BIAS_MARGIN, 0, (1 - self.least_on_time) / 2)))
        homes = no_larger_than_q_plscp(search, search.fewest(homes))
        if self._request.move_penalty and before is not None:
            homes = with_fewer_moves(search, before.homes, homes, self.between_sites_min)
        return _confirmed(search, homes)

    def _short_in_cycle(self) -> list[int]:
        x = self.vehicles()
        run = simulate_plan(
            self._problem,
            x,
            calls=min(_CALLS_PER_PERIOD * len(x), _MOST_CYCLE_CALLS),
            seed=self._request.seed,
            replications=_CYCLE_REPLICATIONS,
        )
        calls = run.samples["calls_by_period"].sum(axis=0)
        in_time = run.samples["in_time_by_period"].sum(axis=0)
        return np.flatnonzero((in_time < calls * self.least_on_time) & (calls >= LEAST_TELLING_CALLS)).tolist()


def _first_layout(search: TabuSearch) -> Ints:
    """Start with as many vehicles as the calls that must be covered keep busy, and one more."""
    homes = homes_of(search.limits.lower)
    while not len(homes) or len(homes) <= search.requirement.verdict(homes).load * search.request.covered_share:
        homes = search.add(homes)
    return homes


def _simulated_on_time(search: TabuSearch, homes: Ints) -> float:
    """Simulate the period's steady state, and give the share on time."""
    x = counts(homes, search.limits)
    try:
        run = simulate_plan(search.requirement.problem, x, calls=_CALLS_PER_PERIOD, seed=search.request.seed)
    except OverloadError:
        return 0.0
    return float(run.mean("on_time"))


def _confirmed(search: TabuSearch, homes: Ints) -> _Confirmed:
    """Add vehicles for as long as the simulation, or the approximation, falls short."""
    requirement = search.requirement
    simulated = _simulated_on_time(search, homes)
    while simulated < requirement.least_on_time or not requirement.passes(homes):
        homes = search.add(homes)
        simulated = _simulated_on_time(search, homes)
    verdict = requirement.verdict(homes)
    return _Confirmed(homes, _Figures(len(homes), verdict.reliable, verdict.on_time, simulated))


def _moves(problem: Problem, x: Ints, between_sites_min: Floats) -> list[Details]:
    """List the moves at each change of period in the cycle. They are driven at the pace of the period that begins."""
    schedule = problem.hourly_periods().tolist()
    periods = problem.all_periods()
    changes = dict.fromkeys(zip(schedule, [*schedule[1:], schedule[0]], strict=True))
    moves: list[Details] = []
    for ending, beginning in changes:
        for origin, arrival in pair_moves(x[ending], x[beginning], between_sites_min):
            drive_min = float(between_sites_min[origin, arrival] * problem.paces()[beginning])
            moves.append(
                {
                    "after": periods[ending].name,
                    "period": periods[beginning].name,
                    "from": problem.site_names[origin],
                    "to": problem.site_names[arrival],
                    "drive_min": drive_min if np.isfinite(drive_min) else None,
                }
            )
    return moves
