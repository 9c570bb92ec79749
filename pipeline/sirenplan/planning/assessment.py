"""Assess a city's plans: by hypercube and by simulation, against each other, and on the held-out calls."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.evaluate import check_week_clears, matched
from sirenplan.evaluation.hypercube import evaluate as hypercube
from sirenplan.evaluation.simulation import evaluate as simulation
from sirenplan.evaluation.simulation.evaluate import Effort
from sirenplan.evaluation.simulation.setup import ScenarioWorld, world_of
from sirenplan.evaluation.simulation.simulate import interval_of
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.deployment import Deployment
from sirenplan.model.features import Features, ignored_notes
from sirenplan.model.performance import Interval, Performance
from sirenplan.model.plan import Plan, second_name
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import Scenario, Task
from sirenplan.notes import Note, note
from sirenplan.planning.analyses import Findings, analyse
from sirenplan.planning.closed_forms import Extent
from sirenplan.planning.doubts import doubts, unreached_notes
from sirenplan.planning.results import (
    HeldOutResult,
    HypercubeResult,
    PeriodResult,
    PlanArrays,
    PlanResult,
    SimulationResult,
)
from sirenplan.planning.stations import closing_and_opening
from sirenplan.planning.zoning_error import ZoningMeter

_POLICY_CALLS = 2000
"""The default length of a replication in which the free vehicles are posted anew after each call, which is slow."""
_MOST_STATIONS = 150
"""Beyond this, closing each station in turn takes too long."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Setting:
    """What all of a city's plans are assessed in.

    Parameters
    ----------
    held_out
        The scenario with the held-out calls to replay, if there are any.
    logged_calls
        The calls in each zone, unless the demand is synthetic.
    extent
        The area or the road that is served.
    """

    city: City
    scenario: Scenario
    held_out: Scenario | None
    meter: ZoningMeter
    logged_calls: Ints | None
    extent: Extent


@dataclass
class Assessment:
    """The results and arrays by the names that the outputs show: one for each type of vehicle in each plan."""

    results: dict[str, PlanResult] = field(default_factory=dict)
    arrays: dict[str, PlanArrays] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


class _Fleet(NamedTuple):
    """One type's vehicles in a plan, with the name that it is shown under. `vehicles` are the largest period's."""

    name: str
    plan: Plan
    scenario: Scenario
    deployment: Deployment
    task: Task
    vehicles: Ints


class _Evaluated(NamedTuple):
    """What each evaluator found, if the fleet was not overloaded for it."""

    solved: Performance | None
    simulated: Performance | None


def assess(setting: Setting, plans: Mapping[str, Plan], tell: Callable[[str], None]) -> Assessment:
    """Assess every plan that has vehicles."""
    assessor = _Assessor(setting)
    # Today's stations come first, since each plan is compared with the first that has its standard.
    for name, plan in sorted(plans.items(), key=lambda item: item[1].model != "existing"):
        for fleet in _fleets(name, plan, setting.scenario):
            tell(f"    plan {fleet.name}")
            try:
                assessor.add(fleet)
            except InputError as error:
                raise InputError(f"evaluation, plan {fleet.name}: {error}") from None
    return assessor.finish()


def _fleets(name: str, plan: Plan, scenario: Scenario) -> list[_Fleet]:
    scenario, deployment = matched(scenario, plan)
    fleets = [_Fleet(name, plan, scenario, deployment, Task(), plan.vehicles)]
    if plan.second is not None:
        fleets.append(_Fleet(second_name(name), plan, scenario, deployment, Task(vehicle_type=1), plan.second))
    return [fleet for fleet in fleets if fleet.vehicles.any()]


class _Assessor:
    """Assesses fleets in turn, and remembers the first with each standard for the others to be compared with."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._city = setting.city
        self._found = Assessment()
        self._first_simulated: dict[float, tuple[str, Floats]] = {}
        self._first_held_out: dict[float, Floats] = {}
        self._hypercube_ignored: dict[str, tuple[str, Features]] = {}
        self._simulation_ignored: dict[str, tuple[str, Features]] = {}

    def finish(self) -> Assessment:
        notes = unreached_notes(self._found.results) + self._found.notes
        notes += ignored_notes(self._hypercube_ignored) + ignored_notes(self._simulation_ignored)
        return replace(self._found, notes=notes)

    def add(self, fleet: _Fleet) -> None:
        problem = fleet.scenario.problem(fleet.task)
        stations = np.flatnonzero(fleet.vehicles)
        errors = self._setting.meter.of_stations(stations, problem.standard() - problem.delay_min)
        unreached = np.isinf(problem.travel_min[stations]).all(axis=0)
        logged_calls = self._setting.logged_calls
        result = PlanResult(
            zoning_error=errors.overall(),
            unreached_share=float(np.average(unreached, weights=problem.demand)),
            unreached_calls=None if logged_calls is None else int(logged_calls[unreached].sum()),
            reaches_calls=bool(problem.demand[~unreached].any()),
        )
        arrays = PlanArrays(error_min=errors.by_zone.error_min)
        if result.reaches_calls:
            result, solved = self._with_figures(result, fleet)
            if solved:
                arrays = replace(PlanArrays.of(solved, problem.demand), error_min=arrays.error_min)
        else:
            arrays = replace(arrays, zone_on_time=np.where(unreached, 0, np.nan))
        self._found.results[fleet.name] = result
        self._found.arrays[fleet.name] = arrays

    def _with_figures(self, result: PlanResult, fleet: _Fleet) -> tuple[PlanResult, Performance | None]:
        world = world_of(fleet.scenario, fleet.deployment, fleet.task, self._city.seed)
        problem = world.problem
        solved, simulated = self._evaluate(fleet, world)
        result = replace(result, analyses=self._analyse(fleet, world))
        if simulated:
            self._simulation_ignored[fleet.name] = (simulation.NAME, simulated.ignored)
            result = replace(
                result,
                simulation=self._simulation_result(fleet.name, simulated, problem.standard()),
                held_out=self._replay_held_out(fleet, problem.standard()),
            )
        if solved:
            self._hypercube_ignored[fleet.name] = (hypercube.NAME, solved.ignored)
            result = replace(result, hypercube=_hypercube_result(fleet, problem, solved, simulated))
            if fleet.plan.by_period is None and np.count_nonzero(fleet.vehicles) <= _MOST_STATIONS:
                result = replace(result, stations=closing_and_opening(problem, fleet.vehicles))
            moving = fleet.deployment.policy is not None
            self._found.notes += doubts(self._city, fleet.name, result, converged=solved.converged, moving=moving)
        return result, solved

    def _evaluate(self, fleet: _Fleet, world: ScenarioWorld) -> _Evaluated:
        """Run both evaluators, and note the first sign of overload."""
        problem = world.problem
        solved = simulated = None
        overloads = []
        try:
            solved = hypercube.evaluate(
                problem, fleet.deployment, method=self._city.evaluation.method, vehicle_type=fleet.task.vehicle_type
            )
        except OverloadError as error:
            overloads.append(error)
        # The queue of an overloaded period may drain in the others, which only the simulation can follow.
        if solved or len(problem.periods) > 1:
            try:
                if not solved:
                    check_week_clears(problem, fleet.deployment, fleet.task)
                simulated = simulation.evaluate(world, self._effort(moving=fleet.deployment.policy is not None))
            except OverloadError as error:
                overloads.append(error)
        if overloads:
            self._found.notes.append(note("warning", f"Plan {fleet.name}: {overloads[0]}"))
        return _Evaluated(solved, simulated)

    def _effort(self, *, moving: bool = False) -> Effort:
        settings = self._city.evaluation.simulation
        calls = _POLICY_CALLS if moving and not settings.given("calls") else settings.calls
        return Effort(calls=calls, replications=settings.replications, warm_up=settings.warm_up, seed=self._city.seed)

    def _analyse(self, fleet: _Fleet, world: ScenarioWorld) -> Findings:
        problem = world.problem
        return analyse(
            self._city.evaluation.analyses,
            hypercube.mean_system(problem, fleet.vehicles),
            world,
            stations=[problem.site_names[site] for site in np.flatnonzero(fleet.vehicles)],
            zones=problem.zone_names,
            method=self._city.evaluation.method,
            seed=self._city.seed,
            extent=self._setting.extent,
        )

    def _simulation_result(self, name: str, simulated: Performance, standard_min: float) -> SimulationResult:
        on_time = simulated.samples["on_time"]
        first_name, first_on_time = self._first_simulated.setdefault(standard_min, (name, on_time))
        gain = on_time - first_on_time
        return SimulationResult(
            figures=simulated.figures(),
            on_time_interval=_as_shares(simulated.intervals["on_time"]),
            mean_min_interval=simulated.intervals["mean_min"],
            p90_min_interval=simulated.intervals["p90_min"],
            on_time_by_priority=simulated.measures["on_time_by_priority"].tolist(),
            wait_min_by_priority=simulated.measures["wait_min_by_priority"].tolist(),
            moves_per_call=simulated.measures["moves_per_call"],
            gain_over=first_name,
            gain=float(gain.mean()),
            gain_interval=interval_of(gain),
        )

    def _replay_held_out(self, fleet: _Fleet, standard_min: float) -> HeldOutResult | None:
        if self._setting.held_out is None:
            return None
        scenario, deployment = matched(self._setting.held_out, fleet.plan)
        run = self._effort().run(world_of(scenario, deployment, fleet.task, self._city.seed))
        # Each held-out call is a point of its own, so this is its chance of being on time.
        replayed = run.asked > 0
        chances = run.in_time[replayed] / run.asked[replayed]
        gains = chances - self._first_held_out.setdefault(standard_min, chances)
        several = len(chances) > 1
        return HeldOutResult(
            on_time=float(chances.mean()),
            on_time_interval=_as_shares(interval_of(chances)) if several else (0, 1),
            mean_min=float(run.mean("mean")),
            gain=float(gains.mean()),
            gain_interval=interval_of(gains) if several else (-1, 1),
        )


def _as_shares(interval: Interval) -> Interval:
    low, high = interval
    return max(low, 0.0), min(high, 1.0)


def _hypercube_result(
    fleet: _Fleet, problem: Problem, solved: Performance, simulated: Performance | None
) -> HypercubeResult:
    fleets = fleet.deployment.fleets(fleet.task.vehicle_type, len(problem.periods), len(problem.site_names))
    periods = []
    for index, period in enumerate(problem.periods):
        if period.name not in solved.periods:
            continue
        on_time = simulated.measures["on_time_by_period"][index] if simulated else np.nan
        row = PeriodResult(
            name=period.name,
            vehicles=int(fleets[index].sum()),
            figures=solved.periods[period.name].figures(),
            simulated_on_time=None if np.isnan(on_time) else float(on_time),
        )
        periods.append(row)
    measures = solved.measures
    return HypercubeResult(
        figures=solved.figures(),
        imbalance=measures["imbalance"],
        workload_sd=measures["workload_sd"],
        out_of_district=measures["out_of_district"],
        busy_count=np.asarray(measures["busy_count"]).tolist(),
        response_curve=measures["response_curve"],
        periods=periods,
    )
