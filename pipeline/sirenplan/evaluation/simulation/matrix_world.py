"""Simulate on a `Problem` alone, as a search does where it has no scenario. A minute is the unit of time."""

from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.reach import reach_of
from sirenplan.evaluation.simulation.calls import Intensity
from sirenplan.evaluation.simulation.simulate import Effort, Simulated, simulate_one
from sirenplan.evaluation.simulation.world import Arrivals, Clock, Cycle, Fleet, Timing, World
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.problem import Problem
from sirenplan.model.service import Need, RunPhases, Stay

_LEAST_CALLS = 100


class ZoneCalls(NamedTuple):
    """Calls and other runs in order of time, with the `pace` of each one's period. Other runs are not `judged`."""

    time: Floats
    zone: Ints
    pace: Floats
    judged: Bools


def _cycle(problem: Problem) -> Cycle:
    return Cycle(schedule=problem.hourly_periods(), pace=problem.period_pace)


def _rates(problem: Problem) -> list[tuple[Floats, Floats | None]]:
    """Give the calls a minute, periods x zones, with their factors by the hour; then the other runs, if any."""
    rates = [(np.array([period.demand for period in problem.all_periods()]) / 60, problem.hourly)]
    if problem.other_demand is not None and problem.other_demand.any():
        rates.append((problem.other_demand / 60, problem.other_hourly))
    return rates


def draw_calls(problem: Problem, count: int, rng: np.random.Generator) -> ZoneCalls:
    """Draw `count` calls, and the other runs that come among them."""
    cycle = _cycle(problem)
    calls, *others = (Intensity(rates, cycle, hourly) for rates, hourly in _rates(problem))
    own_time, own_zone = calls.at(np.cumsum(rng.standard_exponential(count)), rng)
    drawn = [(own_time, own_zone), *(each.between(own_time[0], own_time[-1], rng) for each in others)]
    time, zone = (np.concatenate(columns) for columns in zip(*drawn, strict=True))
    order = np.argsort(time, kind="stable")
    return ZoneCalls(time[order], zone[order], cycle.pace_by_slot[cycle.slot_at(time[order])], order < count)


def simulate_plan(problem: Problem, x: Ints, *, calls: int, seed: int, replications: int = 10) -> Simulated:
    """Simulate some vehicles. All of a run's time but the drive to the call is exponential, and ends at the post.

    `x` is the vehicles by site, or periods x sites, and `calls` are shared among the replications.
    """
    fleets = np.atleast_2d(x)
    used = np.flatnonzero(fleets.any(axis=0))
    reach = reach_of(problem, used)
    cycle = _cycle(problem)
    by_class_min = (problem.after_drive_min(), problem.other_service_min)
    after_drive_min = np.array([np.broadcast_to(each, problem.travel_min.shape)[used] for each in by_class_min])
    between_min = problem.between_sites_min
    fleet = Fleet(
        posted=fleets[:, used][cycle.schedule] if len(fleets) > 1 else fleets[0, used],
        rank=np.where(np.isfinite(after_drive_min[0]), reach.rank, np.inf),
        scene=after_drive_min,
        travel=reach.travel,
        whereabouts=reach.whereabouts,
        between_posts=None if between_min is None else between_min[np.ix_(used, used)],
        queue=problem.queue,
    )
    needs = {0: Need(RunPhases(on_scene=Stay(1.0), spread=problem.spread))}
    clock = Clock(delays=problem.delays(), count_waiting=problem.count_waiting)
    world = World(
        classes=tuple(
            Arrivals(rates=rates, by_slot=hourly, needs=needs, clock=clock) for rates, hourly in _rates(problem)
        ),
        fleets=(fleet,),
        timings=(Timing(standard=problem.standard_min or np.inf),),
        cycle=cycle,
    )
    effort = Effort(calls=max(calls // replications, _LEAST_CALLS), replications=replications, seed=seed)
    return simulate_one(world, effort)
