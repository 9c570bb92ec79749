"""The hypercube approximations for large fleets.

One algorithm serves all three: Larson's correction factors, in the form that Budge, Ingolfsson and Erkut give
them for several units a station. With one unit a station it is Jarvis's (1985) method, and with one service time
too it is Larson's (1975). `correction` has the equations, and `fixed_point` solves them.
"""

from dataclasses import replace

import numpy as np

from sirenplan.evaluation.hypercube.correction import NO_SHARES, first_guess, step
from sirenplan.evaluation.hypercube.fixed_point import FINAL_NEGLIGIBLE, find_fixed_point
from sirenplan.evaluation.hypercube.preferences import preference_lists
from sirenplan.evaluation.hypercube.system import LEAST_SERVICE_TIME, Solution, System, check_load
from sirenplan.evaluation.measures import first_choices
from sirenplan.model.arrays import Floats, sums

MOST_STEPS = 3000
_MOST_LARSON_ROUNDS = 100
_LARSON_TOLERANCE = 1e-8
"""The relative change in the mean service time at which Larson's method ends."""


def solve_approximate(system: System) -> Solution:
    """Iterate the stations' busy shares and the offered load to a fixed point."""
    fleet = system.fleet
    total_rate = system.total_rate
    lists = preference_lists(system)

    def following(guess: Floats, negligible: float) -> Floats:
        return step(lists, system.queue, guess, negligible, NO_SHARES).following

    # The first guess is the load if every call got its first choice.
    list_rates = system.rate[lists.zone] * lists.weight
    first_load = max(float(list_rates @ lists.service_time[:, 0]), LEAST_SERVICE_TIME * total_rate)
    check_load(system, first_load)
    found = find_fixed_point(following, first_guess(first_load, len(system.units), fleet), MOST_STEPS)

    # One more step records the dispatch shares.
    direct_by_zone = np.zeros(system.rank.T.shape)
    last = step(lists, system.queue, found.guess, FINAL_NEGLIGIBLE, direct_by_zone)
    load = float(np.exp(last.following[-1]))
    check_load(system, load)
    return Solution(
        method="approximate",
        workload=1 / (1 + np.exp(-last.following[:-1])),
        direct=direct_by_zone.T,
        delayed=np.broadcast_to(last.delayed[:, None], system.rank.shape),
        busy_count=last.busy_count,
        # As in M/M/N: with all units busy, somebody waits with the chance a / N, and waits end at N mu - lambda.
        p_queue=float(last.busy_count[-1] * load / fleet) if system.queue else 0.0,
        wait_rate=total_rate * (fleet / load - 1),
        converged=found.converged,
    )


def solve_jarvis(system: System) -> Solution:
    """Treat every unit as a station of its own. The units of a station are asked in a fixed order."""
    station = np.repeat(np.arange(len(system.units)), system.units)
    seat = np.arange(len(station)) - np.searchsorted(station, station)

    # Ranks become whole numbers, with room between them for the seats.
    _, level = np.unique(system.rank, return_inverse=True)
    level = level.reshape(system.rank.shape)[station]
    rank = np.where(np.isfinite(system.rank[station]), level * len(station) + seat[:, None], np.inf)
    by_unit = solve_approximate(
        System(system.rate, rank, np.ones_like(station), system.service_time[station], system.queue)
    )

    first_units = np.flatnonzero(seat == 0)
    return replace(
        by_unit,
        method="jarvis",
        workload=sums(station, by_unit.workload) / system.units,
        direct=np.add.reduceat(by_unit.direct, first_units),
        delayed=np.add.reduceat(by_unit.delayed, first_units),
    )


def solve_larson(system: System) -> Solution:
    """Do as Jarvis, with one mean service time for all calls, iterated until it agrees with the dispatches."""
    mean = _mean_service_time(system, first_choices(system.in_district))
    for _ in range(_MOST_LARSON_ROUNDS):
        solution = solve_jarvis(replace(system, service_time=np.full(system.rank.shape, mean)))
        previous = mean
        mean = _mean_service_time(system, solution.direct + solution.delayed)
        if abs(mean - previous) <= _LARSON_TOLERANCE * mean:
            return replace(solution, method="larson")
    return replace(solution, method="larson", converged=False)


def _mean_service_time(system: System, dispatch: Floats) -> float:
    """Average the service time over all answered calls. `dispatch` is each station's share of each zone's."""
    calls = dispatch * system.rate
    return float((calls * system.finite_time).sum() / calls.sum())
