"""Make every experiment that a log allows."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.experiments.comparison import Comparison, Grouped, outcome
from sirenplan.evaluation.experiments.logged import LoggedTask
from sirenplan.evaluation.experiments.results import Experiment, Experiments, Kind
from sirenplan.evaluation.experiments.simulated import simulated_situations
from sirenplan.evaluation.experiments.situations import UNKNOWN, Situations
from sirenplan.evaluation.holdout import Holdout, LoggedDays
from sirenplan.evaluation.simulation.setup import ScenarioWorld
from sirenplan.evaluation.simulation.simulate import Effort
from sirenplan.evaluation.validation import LEAST_CALLS
from sirenplan.model.arrays import Ints
from sirenplan.model.scenario import Task
from sirenplan.travel.drives import Drives

_BAND_SHARES = (0.05, 0.2, 0.5, 0.8)
"""The numbers of free vehicles are cut into bands at these quantiles of the simulated calls."""

_TOO_FEW = "too few of these calls can be timed"
_ALWAYS_AS_MANY = "the model always has the same number free"
_ONE_DISTRICT = "there is only one station"
_OTHER_STATION = (
    "The log shows only which station came, so this counts the calls that have one station clearly nearest. It cannot "
    "tell why another came: the nearest may have been out, off duty, or just slower."
)
_ESTIMATED_ROSTER = (
    "The number on duty is the model's roster for that hour. A day with more or fewer blurs the log's groups, and "
    "flattens its figures."
)
_ASSUMED_POSTS = "These vehicles roam, so the districts are those of the model's posts."


class _Calls(NamedTuple):
    """One task's calls: on the days of the experiments, in the simulation, and before any held-out days."""

    logged: Situations
    simulated: Situations
    earlier: Situations | None


@dataclass(frozen=True)
class _Grouping:
    """The names of an experiment's groups, and for `free_vehicles` the most that are free in each band but the top."""

    kind: Kind
    names: list[str]
    band_tops: Ints | None = None

    def of(self, calls: Situations) -> Grouped:
        """Put some calls in the groups."""
        if self.band_tops is not None:
            return Grouped(calls.minutes, len(self.band_tops) - np.searchsorted(self.band_tops, calls.free))
        columns = {"nearest_out": calls.nearest_out, "other_station": calls.other_station, "districts": calls.district}
        return Grouped(calls.minutes, columns[self.kind])


def run_experiments(world: ScenarioWorld, drives: Drives, days: LoggedDays, effort: Effort) -> Experiments:
    """Test each judged class with each type that it waits for. The `effort` must measure the hours of the `days`."""
    scenario = world.scenario
    tasks = [
        Task(lead.call_class, vehicle_type)
        for lead in scenario.judged().values()
        for vehicle_type in world.by_class[lead.call_class].whole.fleets
    ]
    logs = {task: LoggedTask(world, drives, days, task) for task in tasks}
    simulated = simulated_situations(world, effort, {task: log.logged_posts() for task, log in logs.items()})
    is_held_out = isinstance(days, Holdout)

    experiments = []
    for task, log in logs.items():
        earlier = log.situations(days.earlier) if is_held_out else None
        calls = _Calls(log.situations(days.later), simulated[task], earlier)
        kinds: list[Kind] = ["nearest_out"]
        if log.why_not("nearest_out") and not log.why_not("other_station"):
            kinds.append("other_station")
        kinds.append("free_vehicles")
        if task in scenario.judged().values():
            kinds.append("districts")
        experiments += [_experiment(world, task, kind, calls, log.why_not(kind)) for kind in kinds]
    sampled = any(log.is_sampled() for log in logs.values())
    return Experiments(days="held_out" if is_held_out else "fitted", sampled=sampled, experiments=experiments)


def _experiment(world: ScenarioWorld, task: Task, kind: Kind, calls: _Calls, why_not: str | None) -> Experiment:
    scenario = world.scenario
    call_class = scenario.classes[task.call_class]
    vehicle = scenario.vehicles[task.vehicle_type]
    experiment = Experiment(kind=kind, call_class=call_class.name, vehicle_type=vehicle.name)
    if min(len(calls.logged.minutes), len(calls.simulated.minutes)) < LEAST_CALLS:
        return replace(experiment, why_not=_TOO_FEW)
    if why_not:
        return replace(experiment, why_not=why_not)
    grouping = _grouping(kind, calls.simulated, [scenario.sites.names[site] for site in world.used[task.vehicle_type]])
    if len(grouping.names) == 1:
        return replace(experiment, why_not=_ONE_DISTRICT if kind == "districts" else _ALWAYS_AS_MANY)

    standard_min = world.by_class[task.call_class].whole.standard
    logged = grouping.of(calls.logged)
    comparison = Comparison(grouping.names, logged, grouping.of(calls.simulated), standard_min)
    groups = comparison.groups(
        grouping.of(calls.earlier) if calls.earlier else None,
        judges_last_share=kind in ("nearest_out", "other_station"),
    )
    experiment = replace(
        experiment,
        caution=_caution(kind, roams=vehicle.roams),
        groups=groups,
        ungrouped=int((logged.group == UNKNOWN).sum()),
        no_model=outcome((calls.earlier or calls.logged).minutes, standard_min),
        disagrees=any(group.times_disagree or group.share_disagrees for group in groups),
    )
    if kind != "districts":
        return replace(experiment, effect=comparison.effect())
    of_shares, of_means = comparison.correlations()
    return replace(experiment, on_time_correlation=of_shares, mean_correlation=of_means)


def _grouping(kind: Kind, simulated: Situations, stations: list[str]) -> _Grouping:
    if kind == "free_vehicles":
        return _bands(simulated.free)
    names = {
        "nearest_out": ["nearest in", "nearest out"],
        "other_station": ["nearest came", "another came"],
        "districts": stations,
    }
    return _Grouping(kind, names[kind])


def _bands(free: Ints) -> _Grouping:
    """Cut the numbers free into bands, from the most to the fewest. In a quiet service, "all" is one of them."""
    tops = np.unique(np.quantile(free, _BAND_SHARES, method="lower").clip(max=free.max() - 1))
    tops = tops[tops >= free.min()]
    if not len(tops):
        return _Grouping("free_vehicles", ["all free"], tops)
    names = [f"up to {tops[0]} free" if tops[0] > 1 else "1 free"]
    for low, high in zip(tops[:-1] + 1, tops[1:], strict=True):
        names.append(f"{low} free" if low == high else f"{low} to {high} free")
    names.append(f"{tops[-1] + 1} or more free")
    return _Grouping("free_vehicles", names[::-1], tops)


def _caution(kind: Kind, *, roams: bool) -> str | None:
    if kind == "other_station":
        return _OTHER_STATION
    return {"free_vehicles": _ESTIMATED_ROSTER, "districts": _ASSUMED_POSTS}.get(kind) if roams else None
