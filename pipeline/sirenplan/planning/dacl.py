"""The dynamic available coverage location model (Rajagopalan, Saydam and Xiao, 2008), with moves and shifts."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sirenplan.errors import OverloadError
from sirenplan.evaluation.simulation.setup import simulate_plan
from sirenplan.location.answers import NoPlan, searched
from sirenplan.location.availability import local_need
from sirenplan.location.cover_solver import fewest_vehicles
from sirenplan.location.coverage import Coverage
from sirenplan.location.declaration import QUEUEING_FEATURES, location_model
from sirenplan.location.layouts import counts, homes_of, moved, nearest_sites, site_minutes
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.request import Request
from sirenplan.location.rosters import cheapest_shifts, count_moves, pair_moves
from sirenplan.location.set_covering import q_plscp
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.planning.surrogate import as_asked
from sirenplan.planning.tabu import Requirement, Tabu

_SLACK = 0.005
"""How far below `covered_share` the share on time may be predicted, and simulated."""
_NEIGHBOURS, _CALLS, _LEAST_CALLS = 8, 100_000, 1000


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
    """Find each period's smallest fleet, starting from the period before. The objective is their sum."""
    limits = read_limits(problem, request, None, shared_sites=True)
    problem, remarks = _attainable(as_asked(problem, request), limits, request)
    periods, schedule, minutes = problem.all_periods(), problem.hourly_periods(), site_minutes(problem)
    neighbours = nearest_sites(minutes, limits, _NEIGHBOURS)

    def search_for(index: int, asked: Request) -> Tabu:
        on_time = request.covered_share - _SLACK if request.check_on_time else 0
        return Tabu(Requirement(problem.during(index), request, on_time), limits, neighbours, asked)

    order = list(dict.fromkeys(schedule.tolist()))
    x, rows, flattery = np.zeros((len(periods), len(minutes)), np.int64), {}, 0.0
    homes: Ints | None = None
    for done, index in enumerate(order):
        tabu, before = search_for(index, request.part(min(2 / (len(order) - done), 0.9))), homes
        if homes is None:
            homes = tabu.fewest(_first(tabu))
            flattery = tabu.test(homes).on_time - _simulated(tabu, homes)
        tabu.test.allow_for(float(np.clip(flattery + 0.001, 0, (1 - tabu.test.wanted) / 2)))
        homes = _beat_q_plscp(tabu, tabu.fewest(homes))
        if request.move_penalty and before is not None:
            homes = _steadier(tabu, before, homes, minutes)
        homes, rows[index] = _confirmed(tabu, homes)
        flattery = rows[index]["on_time"] - rows[index]["simulated_on_time"]
        x[index] = counts(homes, limits)
        request.progress(f"period {done + 1} of {len(order)}, {periods[index].name}: {len(homes)} vehicles")
    # Calls of a busy hour are still being served in the next, which no steady state shows.
    for _ in range(8 if request.check_on_time and problem.schedule is not None and len(order) > 1 else 0):
        if not (short := _short_in_cycle(problem, x, request)):
            break
        for index in short:
            tabu = search_for(index, request)
            homes, rows[index] = _confirmed(tabu, tabu.add(homes_of(x[index])))
            x[index] = counts(homes, limits)
    details: dict[str, Any] = {
        "covered_share": request.covered_share,
        "reliability": request.reliability,
        "fleets": [{"period": periods[index].name, **rows[index]} for index in order],
        "period_moves": _moves(problem, x, minutes),
    }
    if len(schedule) % 24 == 0:
        details["roster"] = cheapest_shifts(x.sum(axis=1)[schedule], request.shift_costs, request)
    objective = x.sum() + request.move_penalty * len(details["period_moves"])
    largest, by_period = x[x.sum(axis=1).argmax()], x if problem.periods else None
    return searched(largest, objective, request, remarks, by_period=by_period, details=details)


def _attainable(problem: Problem, limits: Limits, request: Request) -> tuple[Problem, str]:
    """Refuse a share that the sites cannot cover, and set the spread aside where it alone rules the share out."""
    nearest = problem.travel_min[limits.upper > 0].min(axis=0)
    fixed, most = replace(problem, spread=0.0, delay_samples=None), 1.0
    for period, pace in zip(problem.all_periods(), problem.paces(), strict=True):
        weights = period.demand if period.demand.any() else problem.demand
        reached = fixed.chances(nearest * pace) * (nearest <= (problem.max_travel_min or np.inf))
        if (share := np.average(reached, weights=weights)) < request.covered_share - 1e-12:
            raise NoPlan(
                f"No site reaches {{zones}} on time, so only {share:.1%} of the demand can be covered. Add sites, "
                "raise the standard, or lower covered_share.",
                (reached == 0) & (weights > 0),
            )
        most = min(most, np.average(problem.chances(nearest * pace), weights=weights))
    if problem.varies and request.check_on_time and most < request.covered_share:
        return fixed, (
            f"With the spread of drives no fleet has more than {most:.1%} on time, so coverage was taken as yes or "
            "no. The real share on time will be below the requirement."
        )
    return problem, ""


def _first(tabu: Tabu) -> Ints:
    """Start with as many vehicles as the calls keep busy, and one more."""
    homes = homes_of(tabu.limits.lower)
    while not len(homes) or len(homes) <= tabu.test(homes).load * tabu.request.covered_share:
        homes = tabu.add(homes)
    return homes


def _beat_q_plscp(tabu: Tabu, homes: Ints) -> Ints:
    """Go on from the plan of `q_plscp`, if that passes with fewer vehicles. A bound nearly always rules it out."""
    problem, covers = tabu.test.judge.problem, tabu.test.covers[tabu.limits.upper > 0] > 0
    need, taken, least = local_need(problem, tabu.request, queueing=True), np.zeros(len(covers), dtype=bool), 0
    for zone in np.argsort(covers.sum(axis=0), kind="stable"):
        if not (taken & covers[:, zone]).any():
            taken, least = taken | covers[:, zone], least + need[zone]
    coverage, asked = Coverage.of(problem.covers(), need=need), tabu.request.part(0.3, exact_ties=False)
    # That no smaller plan exists is far quicker to show than which is the smallest.
    if least >= len(homes) or fewest_vehicles(coverage, tabu.limits, asked, enough=len(homes) - 1)[0] is None:
        return homes
    with suppress(NoPlan):
        rival = homes_of(q_plscp(problem, asked).vehicles)
        if len(rival) < len(homes) and tabu.test(rival).passes:
            return tabu.fewest(rival)
    return homes


def _steadier(tabu: Tabu, before: Ints, homes: Ints, minutes: Floats) -> Ints:
    """Trade vehicles against moves: for each fleet size worth trying, keep as many old posts as will pass."""
    limits, old = tabu.limits, counts(before, tabu.limits)

    def cost(layout: Ints) -> float:
        return len(layout) + tabu.request.move_penalty * count_moves(old, counts(layout, limits))

    options, grown, kept = [homes], homes, before
    while len(kept) > len(homes) and (fewer := tabu.drop(kept)) is not None and tabu.test(fewer).passes:
        kept = fewer
    with suppress(NoPlan):
        while not tabu.test(kept).passes:
            kept = tabu.add(kept)
        options.append(kept)
    while len(grown) < min(map(cost, options)) and tabu.request.seconds_left() > 0:
        x = counts(grown, limits)
        back = [
            moved(grown, int(np.argmax(grown == site)), post)
            for site in np.flatnonzero(x > np.maximum(old, limits.lower))
            for post in sorted(np.flatnonzero(x < old).tolist(), key=minutes[site].__getitem__)[:3]
        ]
        if not (trials := [trial for trial in back if tabu.test(trial).passes]):
            trials = [np.r_[grown, post] for post in np.flatnonzero(x < old)]
        if not trials:
            break
        grown = max(trials, key=lambda trial: tabu.test(trial).score)
        options += [grown] * tabu.test(grown).passes
    return min(options, key=cost)


def _simulated(tabu: Tabu, homes: Ints) -> float:
    """Simulate the period's steady state, and give the share on time."""
    try:
        run = simulate_plan(tabu.test.judge.problem, counts(homes, tabu.limits), calls=_CALLS, seed=tabu.request.seed)
    except OverloadError:
        return 0.0
    return float(run.mean("on_time"))


def _confirmed(tabu: Tabu, homes: Ints) -> tuple[Ints, dict[str, Any]]:
    """Add vehicles for as long as the simulation falls short."""
    while (on_time := _simulated(tabu, homes)) < tabu.test.wanted or not tabu.test(homes).passes:
        homes = tabu.add(homes)
    figures = {"reliably_covered": tabu.test(homes).reliable, "on_time": tabu.test(homes).on_time}
    return homes, {"vehicles": len(homes), **figures, "simulated_on_time": on_time}


def _short_in_cycle(problem: Problem, x: Ints, request: Request) -> list[int]:
    """List the periods that fall short when the whole cycle is simulated, of those with enough calls to tell."""
    run = simulate_plan(problem, x, calls=min(_CALLS * len(x), 6_000_000), seed=request.seed, replications=20)
    calls, in_time = (run.samples[name].sum(axis=0) for name in ("calls_by_period", "in_time_by_period"))
    return np.flatnonzero((in_time < calls * (request.covered_share - _SLACK)) & (calls >= _LEAST_CALLS)).tolist()


def _moves(problem: Problem, x: Ints, minutes: Floats) -> list[dict[str, Any]]:
    schedule, periods = problem.hourly_periods().tolist(), problem.all_periods()
    return [
        {
            "after": periods[before].name,
            "period": periods[after].name,
            "from": problem.site_names[leaves],
            "to": problem.site_names[arrives],
            "drive_min": float(minutes[leaves, arrives]) if np.isfinite(minutes[leaves, arrives]) else None,
        }
        for before, after in dict.fromkeys(zip(schedule, schedule[1:] + schedule[:1], strict=True))
        for leaves, arrives in pair_moves(x[before], x[after], minutes)
    ]
