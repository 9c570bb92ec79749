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
from sirenplan.location.answers import NoPlan, searched
from sirenplan.location.declaration import QUEUEING_FEATURES, location_model
from sirenplan.location.layouts import counts, homes_of, nearest_sites, site_minutes
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.relocations import pair_moves
from sirenplan.location.request import Request
from sirenplan.location.rosters import cheapest_shifts
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.plan import Details, Plan
from sirenplan.model.problem import Problem
from sirenplan.planning.dacl_rivals import no_larger_than_q_plscp, with_fewer_moves
from sirenplan.planning.patrols import IdealDrives
from sirenplan.planning.period_surrogate import may_be_sent
from sirenplan.planning.requirement import Requirement
from sirenplan.planning.surrogate import as_asked, without_spread
from sirenplan.planning.tabu import TabuSearch

_NEIGHBOURS = 8
"""The paper's neighbourhood is the eight cells around a vehicle's own."""
_ON_TIME_SLACK = 0.005
"""How far below `covered_share` the share on time may be predicted, and simulated."""
_BIAS_MARGIN = 0.001
"""Added to the approximation bias, for the noise of the simulation that will check the layout."""

_CALLS_PER_PERIOD = 100_000
_MOST_CYCLE_CALLS = 6_000_000
_CYCLE_REPLICATIONS = 20
_LEAST_TELLING_CALLS = 1000
"""A period with fewer calls than this in the simulated cycle is too noisy to be found short."""
_MOST_CYCLE_REPAIRS = 8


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
    limits = read_limits(problem, request, None, shared_sites=True)
    asked = as_asked(problem, request)
    problem, remarks = _attainable(asked, limits, request)
    set_aside = asked.features() - problem.features()
    planner = _Planner(problem, limits, request)
    planner.plan_each_period()
    if request.check_on_time and problem.schedule is not None and len(problem.periods) > 1:
        planner.repair_cycle()

    x = planner.vehicles()
    fleets = x.sum(axis=1)
    periods = problem.all_periods()
    moves = _moves(problem, x, planner.between_sites_min)
    details: Details = {
        "covered_share": request.covered_share,
        "reliability": request.reliability,
        "fleets": [{"period": periods[index].name, **asdict(each.figures)} for index, each in planner.layouts.items()],
        "period_moves": moves,
    }
    schedule = problem.hourly_periods()
    if len(schedule) % 24 == 0:
        details["roster"] = cheapest_shifts(fleets[schedule], request.shift_costs, request)
    objective = x.sum() + request.move_penalty * len(moves)
    by_period = x if problem.periods else None
    plan = searched(x[fleets.argmax()], objective, request, remarks, by_period=by_period, details=details)
    return replace(plan, ignored=set_aside)


class _Planner:
    """Finds the `layouts`, by the index of the period, in the order in which the periods first come."""

    def __init__(self, problem: Problem, limits: Limits, request: Request) -> None:
        self.layouts: dict[int, _Confirmed] = {}
        self.between_sites_min = site_minutes(problem)
        self._problem = problem
        self._limits = limits
        self._request = request
        self._neighbours = nearest_sites(self.between_sites_min, limits, _NEIGHBOURS)
        self._least_on_time = request.covered_share - _ON_TIME_SLACK if request.check_on_time else 0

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
        for _ in range(_MOST_CYCLE_REPAIRS):
            short = self._short_in_cycle()
            if not short:
                return
            for index in short:
                search = self._search(index, self._request)
                self.layouts[index] = _confirmed(search, search.add(np.sort(self.layouts[index].homes)))

    def _search(self, index: int, clock: Request) -> TabuSearch:
        requirement = Requirement(self._problem.during(index), self._request, self._least_on_time)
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
        requirement.allow_for(float(np.clip(bias + _BIAS_MARGIN, 0, (1 - self._least_on_time) / 2)))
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
        return np.flatnonzero((in_time < calls * self._least_on_time) & (calls >= _LEAST_TELLING_CALLS)).tolist()


def _attainable(problem: Problem, limits: Limits, request: Request) -> tuple[Problem, str]:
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
        if request.check_on_time and on_time < request.covered_share - _ON_TIME_SLACK:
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
