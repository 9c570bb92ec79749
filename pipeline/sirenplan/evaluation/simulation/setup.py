"""Set a Problem before the simulator, with calls at the zones' points."""

from typing import Any

import numpy as np

from sirenplan.evaluation.reach import reach_of
from sirenplan.evaluation.simulation.simulate import Simulated, simulate
from sirenplan.evaluation.simulation.world import Clock, Demand, Fleet
from sirenplan.model.arrays import Ints
from sirenplan.model.problem import Problem


def demand_of(problem: Problem, **settings: Any) -> Demand:
    """Give the calls of the whole cycle, a minute being the unit of time."""
    return Demand(
        **{
            "rates": np.array([period.demand for period in problem.all_periods()]) / 60,
            "other_rates": None if problem.other_demand is None else problem.other_demand / 60,
            "schedule": problem.hourly_periods(),
            "spread": problem.spread,
            "pace": problem.period_pace,
            "delays": None if problem.delay_samples is None else problem.delay_samples - problem.delay_min,
            **settings,
        }
    )


def clock_of(problem: Problem) -> Clock:
    """Give the problem's clock."""
    return Clock(standard=problem.standard_min or np.inf, delay=problem.delay_min, count_waiting=problem.count_waiting)


def simulate_plan(problem: Problem, x: Ints, *, calls: int, seed: int, replications: int = 10) -> Simulated:
    """Simulate vehicles by site, or periods x sites. All but the drive takes an exponential time."""
    fleets = np.atleast_2d(x)
    used = np.flatnonzero(fleets.any(axis=0))
    reach, shape = reach_of(problem, used), problem.travel_min.shape
    scene = np.broadcast_to(problem.after_drive_min(), shape)[used]
    fleet = Fleet(
        units=fleets.max(axis=0)[used],
        rank=np.where(np.isfinite(scene), reach.rank, np.inf),
        scene=scene,
        other_scene=np.broadcast_to(problem.other_service_min, shape)[used],
        travel=reach.travel,
        whereabouts=reach.whereabouts,
        posted=fleets[:, used] if len(fleets) > 1 else None,
        queue=problem.queue,
    )
    return simulate(
        demand_of(problem), fleet, clock_of(problem), calls=calls // replications, replications=replications, seed=seed
    )
