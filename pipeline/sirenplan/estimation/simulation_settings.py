"""Add to a scenario the features that `evaluation.simulation` sets. Plans are made without them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.config.classes import VehicleSpec
from sirenplan.config.congestion import CitySimulation
from sirenplan.errors import InputError
from sirenplan.estimation.replay_growth import grown
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.demand import CallPoints, History, Replay
from sirenplan.model.scenario import Scenario
from sirenplan.model.service import CallClass, Need
from sirenplan.notes import Note, listed, note, percent

_A_MONDAY = np.datetime64("1970-01-05")
_DAY_MIN = 24 * 60


@dataclass(frozen=True, kw_only=True)
class LoggedCalls:
    """What the settings may need of a log.

    Parameters
    ----------
    calls
        The table of calls.
    other_work
        One run to each incident that is not judged, if `priorities` is set and there are any.
    priority_labels
        The share of the first class that each priority belongs to, where the log's evidence split it.
    """

    calls: pd.DataFrame
    other_work: pd.DataFrame | None
    hours_observed: float | None
    priority_labels: Mapping[str, int]


def with_simulation_settings(scenario: Scenario, city: City, log: LoggedCalls | None) -> tuple[Scenario, list[Note]]:
    """Give the scenario on which plans are judged. `log` is None if the demand is synthetic."""
    settings = city.evaluation.simulation
    if log is None and (settings.arrivals == "log" or settings.priorities):
        raise InputError("evaluation.simulation: `arrivals: log` and `priorities` need calls.file.")
    classes = [_with_scene_time(each, settings) for each in scenario.classes]
    priority = None
    if log is not None and settings.priorities:
        classes, priority = _by_listed_priorities(classes, log, settings.priorities)
    elif settings.priority_shares:
        classes = _with_first_split(classes, settings.priority_shares)
    elif log is not None and len(classes[0].priority_shares) > 1:
        priority = np.array(log.calls["priority"].map(log.priority_labels).fillna(0), dtype=np.int64)

    demand = scenario.demand
    notes = []
    if log is not None:
        minutes = _local_minutes(log.calls)
        history = History(
            day=(minutes // _DAY_MIN).astype(np.int64),
            point=_point_of(log.calls, demand.points),
            call_class=log.calls["call_class"].to_numpy(np.int64),
            period=log.calls["period"].to_numpy(np.int64),
        )
        demand = replace(demand, history=history)
        if settings.arrivals == "log":
            observed_min = None if log.hours_observed is None else 60 * log.hours_observed
            replay = Replay(minutes, history.point, priority, observed_min, history.call_class)
            demand = replace(demand, replay=grown(replay, city.calls.growth, city.seed))
            notes.append(_replay_note(city.calls.growth))
    vehicles = tuple(
        replace(
            each,
            availability=city.vehicles.get(each.name, VehicleSpec()).availability or settings.availability,
            repair_min=settings.repair_min,
        )
        for each in scenario.vehicles
    )
    dispatch = replace(scenario.dispatch, soonest=settings.dispatch == "soonest")
    return replace(scenario, demand=demand, classes=tuple(classes), vehicles=vehicles, dispatch=dispatch), notes


def _replay_note(growth: float) -> Note:
    how = "as it is"
    if growth < 1:
        how = f"with {percent(1 - growth)} of its calls dropped at random (calls.growth)"
    elif growth > 1:
        how = f"with {percent(growth - 1)} more calls, drawn from its own hours and places (calls.growth)"
    text = f"The simulation replays the log {how}, unsmoothed. Its intervals show only the luck of service times."
    return note("info", text)


def _with_scene_time(call_class: CallClass, settings: CitySimulation) -> CallClass:
    """Let a judged class's time on scene vary as `service_time` says."""
    distribution = settings.service_time
    if distribution is None or call_class.standard_min is None:
        return call_class

    def changed(need: Need) -> Need:
        if distribution == "resampled" and need.vehicles and need.phases.on_scene.samples is None:
            raise InputError(
                "evaluation.simulation.service_time: `resampled` needs a log with times on scene and cleared."
            )
        on_scene = replace(need.phases.on_scene, distribution=distribution, cv=settings.cv)
        return replace(need, phases=replace(need.phases, on_scene=on_scene)) if need.vehicles else need

    return replace(call_class, needs={name: changed(need) for name, need in call_class.needs.items()})


def _with_first_split(classes: Sequence[CallClass], shares: Sequence[float]) -> list[CallClass]:
    """Split the first class between priorities. The classes behind it stay behind all of it."""
    first, *others = classes
    added = len(shares) - 1
    moved = [
        replace(each, priority=each.priority + added) if each.priority > first.priority else each for each in others
    ]
    return [replace(first, priority_shares=tuple(shares)), *moved]


def _by_listed_priorities(
    classes: Sequence[CallClass], log: LoggedCalls, values: Sequence[str]
) -> tuple[list[CallClass], Ints]:
    """Order all calls, judged or not, by the log's priorities. Those that are not listed come last.

    It also gives the place of each judged call within its class.
    """
    tables = [log.calls] if log.other_work is None else [log.calls, log.other_work]
    incidents = pd.concat([table[["call_class", "priority"]] for table in tables], ignore_index=True)
    logged = incidents["priority"].str.casefold()
    if missing := [value for value in values if not (logged == value.casefold()).any()]:
        raise InputError(
            f"evaluation.simulation.priorities: no call has the priority {listed(missing)}. The log has: "
            f"{listed(sorted(set(incidents['priority']) - {''})) or 'none'}."
        )
    places = {value.casefold(): place for place, value in enumerate(values)}
    place = np.array(logged.map(places).fillna(len(values)), dtype=np.int64)

    ordered = []
    for index, each in enumerate(classes):
        own = (incidents["call_class"] == index).to_numpy()
        first = int(place[own].min()) if own.any() else len(values)
        place[own] -= first
        shares = tuple(np.bincount(place[own]).tolist()) or (1.0,)
        ordered.append(replace(each, priority=first, priority_shares=shares))
    return ordered, place[: len(log.calls)]


def _local_minutes(calls: pd.DataFrame) -> Floats:
    return (calls["time"].dt.tz_localize(None).to_numpy() - _A_MONDAY) / np.timedelta64(1, "m")


def _point_of(calls: pd.DataFrame, points: CallPoints) -> Ints:
    """Find each call's position among the points, which are sorted by x and then y, as complex numbers are."""
    known = points.xy[:, 0] + 1j * points.xy[:, 1]
    return np.searchsorted(known, calls["x"].to_numpy() + 1j * calls["y"].to_numpy())
