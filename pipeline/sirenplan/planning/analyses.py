"""Experiments on one fleet: more demand, how soon a simulation settles, and a surge."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sirenplan.errors import OverloadError
from sirenplan.evaluation.hypercube.bins import busy_by_state
from sirenplan.evaluation.hypercube.methods import solve_system
from sirenplan.evaluation.hypercube.system import System
from sirenplan.evaluation.simulation.calls import calls_at, draw_calls, expected_by, merged, with_others
from sirenplan.evaluation.simulation.kernel import Player
from sirenplan.evaluation.simulation.simulate import clock_times, streams
from sirenplan.evaluation.simulation.world import Clock, Demand, Fleet
from sirenplan.model.arrays import Floats, sums, within

EVENTS = (100, 300, 1000, 3000, 10_000, 30_000, 100_000)


def against_demand(
    system: System, method: str, names: Sequence[str], factors: Sequence[float], zone: int | None
) -> list[dict[str, Any]]:
    """Give the workloads as all rates, or one zone's, are multiplied (Pantidis 2009, section 6.1.1)."""
    rows = []
    for factor in factors:
        rate = system.rate * (factor if zone is None else np.where(np.arange(len(system.rate)) == zone, factor, 1))
        row: dict[str, Any] = {"factor": factor, "overloaded": False}
        try:
            solution = solve_system(replace(system, rate=rate), method)
            workload = dict(zip(names, solution.workload.tolist(), strict=True))
            row |= {
                "workload": workload,
                "p_all_busy": solution.p_all_busy,
                "p_queue": solution.p_queue,
                "converged": solution.converged,
            }
        except OverloadError:
            row["overloaded"] = True
        rows.append(row)
    return rows


def convergence(system: System, method: str, seed: int, replications: int = 10) -> list[dict[str, Any]]:
    """Measure how far simulated state probabilities lie from the exact ones after so many events.

    This is Boyaci and Geroliminis's experiment: calls are lost, and service times are exponential or fixed.
    `mean_difference` is their measure; `distance`, the share of probability misplaced, is the stricter one.
    """
    system = replace(system, queue=False)
    kinds = 2 if method == "districts" else 1
    exact = solve_system(system, "districts" if kinds == 2 else "exact").states
    assert exact is not None
    # A state's code is a sum over its busy units, so a running sum over the events gives the path.
    step = np.cumprod(np.r_[1, np.repeat(system.units + 1, kinds)])[:-1].reshape(-1, kinds)
    codes = (busy_by_state(system.units, kinds) * step).sum(axis=(1, 2))
    fleet = Fleet(units=system.units, rank=system.rank, scene=system.finite_time, queue=False)
    rows = []
    for distribution in ("exponential", "fixed"):
        demand = Demand(rates=system.rate[None], distribution=distribution)
        player, apart = Player(fleet, demand), np.zeros(len(EVENTS))
        for replication in range(replications):
            calls = draw_calls(demand, EVENTS[-1], streams(seed, replication)[0])
            runs = player.play(calls, streams(seed, replication)[1])
            sent = runs.station >= 0
            jump = step[runs.station, ~system.in_district[runs.station, calls.point] * (kinds - 1)] * sent
            times = np.r_[calls.time, runs.end[sent]]
            order = np.argsort(times, kind="stable")[: EVENTS[-1]]
            state: Any = np.searchsorted(codes, np.r_[0, np.cumsum(np.r_[jump, -jump[sent]][order])[:-1]])
            lasted = np.diff(times[order], prepend=0)
            apart += [
                np.abs(sums(state[:n], lasted[:n], len(exact)) / lasted[:n].sum() - exact).sum() / replications
                for n in EVENTS
            ]
        rows += [
            {
                "distribution": distribution,
                "events": events,
                "mean_difference": float(total / len(exact)),
                "distance": float(total / 2),
            }
            for events, total in zip(EVENTS, apart, strict=True)
        ]
    return rows


def surge(
    demand: Demand,
    fleet: Fleet,
    clock: Clock,
    *,
    factor: float,
    duration: float,
    start: float | None,
    seed: int,
    replications: int = 400,
) -> dict[str, Any]:
    """Multiply demand for a while, and follow the fleet against the same calls without the surge.

    Times count from the surge's start. By default that is a random moment of the schedule. The fleet has
    recovered once its calls in hand exceed the usual by less than 5% of the greatest excess.
    """
    demand, cycle = replace(demand, replay=None), len(demand.schedule) * demand.slot
    # Where a station cannot reach a point, its times are infinite.
    typical = max(duration, sum(float(np.ma.masked_invalid(times).mean()) for times in (fleet.scene, fleet.fixed)))
    grid = np.unique(
        np.r_[np.linspace(-duration, 2 * duration, 31), np.linspace(2 * duration, 2 * duration + 12 * typical, 49)]
    )
    player, totals = Player(fleet, demand), np.zeros((2, 4, len(grid)))
    for replication in range(replications):
        rng = streams(seed, replication)[0]
        begins = np.ceil(20 * typical / cycle) * cycle + (rng.random() * cycle if start is None else start)
        first, low, high, last = (
            expected_by(demand, begins + after) for after in (-20 * typical, 0, duration, grid[-1])
        )
        usual = calls_at(demand, np.sort(np.r_[first, rng.uniform(first, last, rng.poisson(last - first))]), rng)
        usual = with_others(demand, usual, rng)
        extra = calls_at(demand, rng.uniform(low, high, rng.poisson((factor - 1) * (high - low))), rng)
        for total, calls in zip(totals, (usual, merged(usual, extra)), strict=True):
            runs = player.play(calls, streams(seed, replication)[1])
            came, done = (np.searchsorted(np.sort(times), begins + grid) for times in (calls.time, runs.end))
            in_time = within(clock_times(calls, runs, clock), clock.standard) & (runs.station >= 0) & calls.measured
            judged, good = (np.r_[0, np.cumsum(each)][came] for each in (calls.measured, in_time))
            total += [came - done, np.searchsorted(np.sort(runs.start), begins + grid) - done, judged, good]
    in_hand, busy, came, good = totals.transpose(1, 0, 2) / replications
    excess = in_hand[1] - in_hand[0]
    still = np.flatnonzero(excess > 0.05 * excess.max())
    during = np.abs(grid[:, None] - [0, duration]).argmin(axis=0)
    on_time: Floats = np.diff(good[:, during])[:, 0] / np.diff(came[:, during])[:, 0].clip(1e-300)
    return {
        "on_time_during": float(on_time[1]),
        "on_time_usual": float(on_time[0]),
        "recovered_after": None if not len(still) or still[-1] == len(grid) - 1 else float(grid[still[-1] + 1]),
        "course": [
            {"time": float(time), "busy": float(now), "waiting": float(held - now), "busy_usual": float(usual)}
            for time, now, held, usual in zip(grid, busy[1], in_hand[1], busy[0], strict=True)
        ],
    }
