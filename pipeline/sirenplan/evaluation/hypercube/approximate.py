"""The hypercube approximations for large fleets.

One algorithm serves all three: Larson's correction factors, in the form that Budge, Ingolfsson and Erkut give
them for several units a station. With one unit a station it is Jarvis's method, and with one service time too
it is Larson's.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from sirenplan.evaluation.hypercube.correction import NO_SHARES, step
from sirenplan.evaluation.hypercube.preferences import preference_lists
from sirenplan.evaluation.hypercube.system import Solution, System, check_load
from sirenplan.evaluation.measures import first_choices
from sirenplan.model.arrays import Floats, sums

MOST_STEPS = 3000
_TOLERANCE = 1e-9
_MEMORY = 6


def solve_approximate(system: System) -> Solution:
    """Iterate the stations' busy shares and the mean service time to a fixed point."""
    units, total, total_rate = system.units, int(system.units.sum()), float(system.rate.sum())
    lists = preference_lists(system)
    load = max(float((system.rate[lists.zone] * lists.weight) @ lists.service_time[:, 0]), 1e-12 * total_rate)
    check_load(system, load)
    share = min(load / total, 0.9)
    guess, converged = _fixed_point(
        lambda at, negligible: step(lists, system.queue, at, negligible, NO_SHARES).following,
        np.r_[np.full(len(units), np.log(share / (1 - share))), np.log(load)],
    )
    direct = np.zeros(system.rank.shape[::-1])
    guess, count, taken = step(lists, system.queue, guess, 1e-12, direct)
    load = float(np.exp(guess[-1]))
    check_load(system, load)
    return Solution(
        method="approximate",
        workload=1 / (1 + np.exp(-guess[:-1])),
        direct=direct.T,
        delayed=np.broadcast_to(taken[:, None], direct.T.shape),
        busy_count=count,
        p_queue=float(count[-1] * load / total * system.queue),
        wait_rate=total_rate * (total / load - 1),
        converged=converged,
    )


def solve_jarvis(system: System) -> Solution:
    """Treat every unit as a station of its own, asked after those beside it."""
    station = np.repeat(np.arange(len(system.units)), system.units)
    seat = np.arange(len(station)) - np.searchsorted(station, station)
    level = np.unique(system.rank, return_inverse=True)[1].reshape(system.rank.shape)[station]
    rank = np.where(np.isfinite(system.rank[station]), level * len(station) + seat[:, None], np.inf)
    each = solve_approximate(
        System(system.rate, rank, np.ones_like(station), system.service_time[station], system.queue)
    )
    direct, delayed = (np.add.reduceat(part, np.flatnonzero(seat == 0)) for part in (each.direct, each.delayed))
    return replace(
        each, method="jarvis", workload=sums(station, each.workload) / system.units, direct=direct, delayed=delayed
    )


def solve_larson(system: System) -> Solution:
    """Do as Jarvis, with one mean service time for all calls, iterated to agreement."""
    dispatch, mean = first_choices(system.in_district), np.nan
    for _ in range(100):
        calls = dispatch * system.rate
        previous, mean = mean, float((calls * system.finite_time).sum() / calls.sum())
        if abs(mean - previous) <= 1e-8 * mean:
            break
        solution = replace(
            solve_jarvis(replace(system, service_time=np.full(system.rank.shape, mean))), method="larson"
        )
        dispatch = solution.direct + solution.delayed
    else:
        return replace(solution, converged=False)
    return solution


def _fixed_point(step: Any, guess: Floats) -> tuple[Floats, bool]:
    """Iterate with Anderson's acceleration, falling back on shorter plain steps where that strays."""
    points: list[Floats] = []
    moves: list[Floats] = []
    best, best_size, damping, stalled, negligible = guess, np.inf, 1.0, 0, 1e-4
    for _ in range(MOST_STEPS):
        # Far-off stations hardly ever answer, and can be passed over for as long as the answer is rough anyway.
        negligible = min(max(best_size / 1e4, 1e-12), negligible) if damping == 1 else 1e-14
        move = step(guess, negligible) - guess
        # A change in log-odds matters as much as it moves the share.
        matters = np.r_[1 / (2 + 2 * np.cosh(guess[:-1] + move[:-1] / 2)) + 1e-4, 1]
        size = float(np.abs(move * matters).max())
        if size < _TOLERANCE:
            return guess, True
        stalled = 0 if size < best_size else stalled + 1
        best, best_size = (guess, size) if size < best_size else (best, best_size)
        if stalled > 20 / damping**0.5:
            guess, points, moves, damping, stalled, best_size = best, [], [], max(damping / 3, 0.003), 0, np.inf
            continue
        if damping < 1 and size > 1e-3 * damping:
            # Long shared preference lists make steps overshoot. Averaging the shares themselves calms that.
            shares = (1 - damping) * expit(guess[:-1]) + damping * expit(guess[:-1] + move[:-1])
            guess, points, moves = np.r_[logit(shares).clip(-60, 30), guess[-1] + damping * move[-1]], [], []
            continue
        points, moves = [*points[-_MEMORY:], guess], [*moves[-_MEMORY:], move]
        change = damping * move
        if len(points) > 1:
            move_steps = np.diff(moves, axis=0).T
            mix = np.linalg.lstsq(move_steps * matters[:, None], move * matters, rcond=1e-10)[0]
            change -= (np.diff(points, axis=0).T + damping * move_steps) @ mix
        guess = (guess + change.clip(-2, 2)).clip(-60, 30)
    return best, False
