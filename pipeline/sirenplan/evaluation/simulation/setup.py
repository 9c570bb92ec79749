"""Lay a scenario, or its matrix view, out for the simulator. A minute is the unit of time."""

from dataclasses import dataclass, replace

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.reach import reach_of
from sirenplan.evaluation.simulation.simulate import Simulated, simulate
from sirenplan.evaluation.simulation.world import Arrivals, Clock, Fleet, World
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.demand import PointSample, Replay
from sirenplan.model.deployment import Deployment
from sirenplan.model.features import Features
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import FIRST_TASK, Scenario, Task, mean_by_calls
from sirenplan.model.service import CallClass, Distribution

_MOST_POINTS = 50_000
_MOST_PAIRS = 1e8
"""Of origins and points. The simulator keeps several matrices of this size."""
_WEEK_MIN = 7 * 24 * 60


@dataclass(frozen=True, eq=False)
class ScenarioWorld(World):
    """A world, with what leads back to its scenario.

    `vehicles` is periods x all the sites. The world's stations are the `used` sites, and its points are `points`.
    """

    problem: Problem
    vehicles: Ints
    used: Ints
    points: PointSample
    features: Features


def world_of(scenario: Scenario, deployment: Deployment, task: Task = FIRST_TASK, seed: int = 0) -> ScenarioWorld:
    """Set up one class of calls and one type of vehicle. With the same `seed`, all deployments meet the same calls."""
    problem = scenario.problem(task)
    if deployment.policy and (problem.patrol_share or scenario.dispatch.soonest):
        raise InputError("ddsm cannot be simulated with patrols, or with `dispatch: soonest`. Leave one out.")
    replay = scenario.demand.replay if task.call_class == 0 else None
    # A replay names its points by number, so it needs them all.
    points = scenario.demand.sample(None if replay else _MOST_POINTS, seed)
    fleets = deployment.fleets(task.vehicle_type, len(problem.periods), len(scenario.sites))
    # A policy may send a vehicle to any site.
    used = np.arange(len(scenario.sites)) if deployment.policy else np.flatnonzero(fleets.any(axis=0))

    demand = _demand_at(points, problem, scenario.classes[task.call_class])
    if replay:
        demand = _replaying(demand, replay, seed)
    fleet = replace(
        _fleet(scenario, task, problem, used, points, units=fleets[:, used].max(axis=0)),
        posted=fleets[:, used] if deployment.by_period else None,
        policy=deployment.policy,
    )
    return ScenarioWorld(
        demand=demand,
        fleet=fleet,
        clock=clock_of(problem),
        problem=problem,
        vehicles=fleets,
        used=used,
        points=points,
        features=problem.features() | deployment.features(),
    )


def _demand_at(points: PointSample, problem: Problem, call_class: CallClass) -> Arrivals:
    by_zone = demand_of(problem)
    return replace(
        by_zone,
        rates=by_zone.rates[:, points.zone] * points.share,
        other_rates=None if by_zone.other_rates is None else by_zone.other_rates[:, points.zone] * points.share,
        priority_shares=call_class.priority_shares,
        transport_share=call_class.transport_share,
        distribution=call_class.on_scene.distribution,
        cv=call_class.on_scene.cv,
        samples=call_class.on_scene.samples,
    )


def _replaying(demand: Arrivals, replay: Replay, seed: int) -> Arrivals:
    priority = replay.priority
    if priority is None:
        shares = np.array(demand.priority_shares)
        priority = np.random.default_rng(seed).choice(len(shares), len(replay.point), p=shares / shares.sum())
    order = np.argsort(replay.minutes, kind="stable")
    # Start in the first week, so that breakdowns need not be drawn for the years before it.
    minutes = replay.minutes - replay.minutes.min() // _WEEK_MIN * _WEEK_MIN
    calls = (minutes[order], replay.point[order], priority[order])
    return replace(demand, replay=calls, observed=replay.observed_min)


def _fleet(scenario: Scenario, task: Task, problem: Problem, used: Ints, points: PointSample, units: Ints) -> Fleet:
    """Describe the `units` at the `used` sites.

    The drive out is routed to each point. The drives after the scene are those of the point's zone.
    """
    vehicle = scenario.vehicles[task.vehicle_type]
    reach = reach_of(problem, used)
    if len(reach.travel) * len(points.points) > _MOST_PAIRS:
        raise InputError(
            "evaluation.simulation: too many stations and call positions. Use `arrivals: poisson`, or fewer zones."
        )
    out_min = scenario.travel.from_sites(used, points.points)
    # A unit starts from its station or, if it patrols, from one of the zones.
    from_origins = out_min
    if reach.whereabouts is not None:
        from_origins = np.r_[out_min, scenario.travel.from_zones(points.points)]

    def at_points(by_zone: Floats | float | None) -> Floats | float:
        """Give a leg, used sites x points. One that is the same for all stays a number, and one not driven is 0."""
        if not isinstance(by_zone, np.ndarray):
            return by_zone or 0.0
        # A held-out call, or one behind a closure, may count in a zone whose point lies in another part of the roads.
        # Its zone's leg is then infinite, and its own drive out stands in for it.
        elsewhere = np.isinf(problem.travel_min[used][:, points.zone])
        return np.where(elsewhere, out_min, by_zone[used][:, points.zone])

    return_min = at_points(scenario.travel.to_zones.return_min)
    transport_min = at_points(scenario.travel.to_zones.transport_min)
    # The order of dispatch is the hypercube's, but by the drive to the call itself.
    rank = replace(reach, travel=from_origins).rank
    can_finish = np.isfinite(return_min + transport_min)
    return Fleet(
        units=units,
        rank=np.where(can_finish, rank, np.inf),
        scene=scenario.classes[task.call_class].on_scene.mean_min,
        other_scene=_other_scene_min(scenario, task, points, transport_min, return_min),
        travel=from_origins,
        fixed=vehicle.turnout.minutes + return_min,
        fixed_if_transported=vehicle.turnout.minutes + transport_min,
        whereabouts=reach.whereabouts,
        queue=problem.queue,
        soonest=scenario.dispatch.soonest,
        availability=vehicle.availability,
        repair=vehicle.repair_min,
    )


def _other_scene_min(
    scenario: Scenario, task: Task, points: PointSample, transport_min: Floats | float, return_min: Floats | float
) -> Floats | float:
    """Give the mean time on scene of the other classes' calls.

    The simulator takes none of them to hospital, so the mean detour of those who go counts as time on scene.
    """
    others = scenario.other_classes(task)
    minutes = []
    for index in others:
        call_class = scenario.classes[index]
        scene_min: Floats | float = call_class.on_scene.mean_min
        if call_class.transport_share:
            with np.errstate(invalid="ignore"):
                detour_min = np.nan_to_num(np.subtract(transport_min, return_min), posinf=0, neginf=0)
            scene_min = scene_min + call_class.transport_share * detour_min
        minutes.append(scene_min)
    rates = scenario.demand.rates[others][:, :, points.zone]
    return mean_by_calls(minutes, rates, scenario.demand.period_hours.tolist())


def demand_of(problem: Problem, distribution: Distribution = "exponential") -> Arrivals:
    """Give the calls of the whole cycle, at the zones' points. `distribution` is that of the time on scene."""
    return Arrivals(
        rates=np.array([period.demand for period in problem.all_periods()]) / 60,
        other_rates=None if problem.other_demand is None else problem.other_demand / 60,
        schedule=problem.hourly_periods(),
        distribution=distribution,
        spread=problem.spread,
        pace=problem.period_pace,
        delays=None if problem.delay_samples is None else problem.delay_samples - problem.delay_min,
    )


def clock_of(problem: Problem) -> Clock:
    """Give the problem's clock."""
    return Clock(standard=problem.standard_min or np.inf, delay=problem.delay_min, count_waiting=problem.count_waiting)


def simulate_plan(problem: Problem, x: Ints, *, calls: int, seed: int, replications: int = 10) -> Simulated:
    """Simulate on the matrix view alone, as the searches do to check a layout.

    All of a call's time but the drive to it is exponential. `x` is the vehicles by site, or periods x sites, and
    `calls` are shared among the replications.
    """
    fleets = np.atleast_2d(x)
    used = np.flatnonzero(fleets.any(axis=0))
    reach = reach_of(problem, used)
    shape = problem.travel_min.shape
    after_drive_min = np.broadcast_to(problem.after_drive_min(), shape)[used]
    fleet = Fleet(
        units=fleets.max(axis=0)[used],
        rank=np.where(np.isfinite(after_drive_min), reach.rank, np.inf),
        scene=after_drive_min,
        other_scene=np.broadcast_to(problem.other_service_min, shape)[used],
        travel=reach.travel,
        whereabouts=reach.whereabouts,
        posted=fleets[:, used] if len(fleets) > 1 else None,
        queue=problem.queue,
    )
    return simulate(
        demand_of(problem), fleet, clock_of(problem), calls=calls // replications, replications=replications, seed=seed
    )
