"""Turn the config and what was estimated from the log into a scenario's types of vehicle and classes of call."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.config.classes import ClassSpec, VehicleSpec
from sirenplan.config.congestion import MOST_PRIORITIES
from sirenplan.errors import InputError
from sirenplan.estimation.call_figures import LoggedClass, MeasuredPhase, OtherRuns
from sirenplan.estimation.results import ServiceTimes
from sirenplan.estimation.stamps import LONGEST_BUSY_MIN, plausible
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.demand import CallPoints, Replay
from sirenplan.model.phases import Phase
from sirenplan.model.scenario import Scenario
from sirenplan.model.service import CallClass, DispatchPolicy, Need, RunPhases, Stay, VehicleType
from sirenplan.notes import Note, listed, note

_ROUTINE_PACE = 1.4
"""How much longer a drive is assumed to take without lights and siren."""
_A_MONDAY = np.datetime64("1970-01-05")


def vehicle_types(city: City) -> tuple[VehicleType, ...]:
    """Describe the types of vehicle."""
    usual_pace = 1.0 if city.service.return_trip else _ROUTINE_PACE
    types = []
    for name, patrol_share in zip(city.type_names, city.patrol_shares(), strict=True):
        spec = city.vehicles.get(name, VehicleSpec())
        return_pace = _first_given(spec.return_pace, city.service.return_pace, default=usual_pace)
        types.append(VehicleType(name=name, roams=spec.roams, return_pace=return_pace, patrol_share=patrol_share))
    return tuple(types)


def call_classes(
    city: City, times: ServiceTimes, logged: Sequence[LoggedClass], other_runs: OtherRuns | None
) -> tuple[CallClass, ...]:
    """Describe the classes that are judged, and then those of the same vehicles' other work."""
    first_type = city.type_names[0]
    classes = []
    for (name, service), priority in zip(city.class_services().items(), city.class_priorities(), strict=True):
        spec = city.classes.get(name, ClassSpec())
        phases = RunPhases(
            turnout=times.turnout if service.turnout_min is None else Phase(service.turnout_min),
            turnout_away=None if service.turnout_away_min is None else Phase(service.turnout_away_min),
            pace=spec.pace or 1.0,
            on_scene=Stay(_first_given(service.on_scene_min, default=times.on_scene_min)),
            transport_share=service.transport_share,
            handover=Stay(service.handover_min or 0.0),
        )
        needs = spec.needs or {first_type: 1}
        judged = CallClass(
            name=name,
            needs={type_name: Need(phases, count) for type_name, count in needs.items() if count},
            standard_min=service.standard_min,
            target_share=service.target_share,
            clock=service.clock,
            dispatch=times.dispatch if service.dispatch_min is None else Phase(service.dispatch_min),
            priority=priority,
        )
        classes.append(judged)

    scene_min = times.on_scene_min
    if other_runs and other_runs.besides_drive_min is not None:
        # Many such runs are cancelled on the way, so the log gives only their whole time besides the drive.
        scene_min = max(other_runs.besides_drive_min - times.turnout.mean_min, 0)
    other_needs = {first_type: Need(RunPhases(turnout=times.turnout, on_scene=Stay(scene_min)))}
    last = len(classes) + MOST_PRIORITIES
    others = [CallClass(name=each.name, needs=other_needs, priority=last) for each in logged if not each.judged]
    return (*classes, *others)


def _first_given(*values: float | None, default: float) -> float:
    return next((value for value in values if value is not None), default)


def dispatch_policy(city: City) -> DispatchPolicy:
    """Describe which vehicle a call gets."""
    service = city.service
    return DispatchPolicy(
        queue=service.queue == "infinite", max_travel_min=service.max_travel_min, on_way_home=not service.return_trip
    )


def with_simulation_settings(
    scenario: Scenario,
    city: City,
    log: pd.DataFrame | None,
    on_scene: MeasuredPhase | None,
    hours_observed: float | None,
) -> tuple[Scenario, list[Note]]:
    """Add the features that `evaluation.simulation` sets. They come last, since plans are made without them.

    Parameters
    ----------
    log
        The table of calls, unless the demand is synthetic.
    on_scene
        The stamps between which the log shows the time on scene, if it does.
    hours_observed
        How long the log was kept.
    """
    settings = city.evaluation.simulation
    if log is None and (settings.arrivals == "log" or settings.priorities):
        raise InputError("evaluation.simulation: `arrivals: log` and `priorities` need calls.file.")
    calls, *others = scenario.classes
    needs = {
        name: replace(
            need, phases=replace(need.phases, on_scene=_scene_time(city, need.phases.on_scene, log, on_scene))
        )
        for name, need in calls.needs.items()
    }
    priority = None
    priority_shares = tuple(settings.priority_shares or [1.0])
    if log is not None and settings.priorities:
        priority = _priorities(log, settings.priorities)
        priority_shares = tuple(np.bincount(priority).tolist())

    demand = scenario.demand
    notes = []
    if log is not None and settings.arrivals == "log":
        observed_min = None if hours_observed is None else 60 * hours_observed
        replay = Replay(
            _local_minutes(log),
            _point_of(log, demand.points),
            priority,
            observed_min,
            log["call_class"].to_numpy(np.int64),
        )
        demand = replace(demand, replay=replay)
        text = (
            "The simulation replays the log as it is, without growth or smoothing. Its intervals show only the "
            "luck of service times."
        )
        notes.append(note("info", text))
    changed = replace(
        scenario,
        demand=demand,
        classes=(
            replace(calls, needs=needs, priority_shares=priority_shares),
            *others,
        ),
        vehicles=tuple(
            replace(
                each,
                availability=city.vehicles.get(each.name, VehicleSpec()).availability or settings.availability,
                repair_min=settings.repair_min,
            )
            for each in scenario.vehicles
        ),
        dispatch=replace(scenario.dispatch, soonest=settings.dispatch == "soonest"),
    )
    return changed, notes


def _scene_time(city: City, mean: Stay, log: pd.DataFrame | None, stamps: MeasuredPhase | None) -> Stay:
    """Choose how the time on scene varies. By default, a mean from the log brings the log's own times with it."""
    settings = city.evaluation.simulation
    samples = None
    if log is not None and stamps is not None:
        minutes = (log[stamps.end] - log[stamps.start]).dt.total_seconds().to_numpy() / 60
        samples = plausible(minutes, LONGEST_BUSY_MIN)
    distribution = settings.service_time
    if distribution is None:
        distribution = "resampled" if samples is not None and city.service.on_scene_min is None else "exponential"
    if distribution == "resampled" and samples is None:
        raise InputError("evaluation.simulation.service_time: `resampled` needs a log with times on scene and cleared.")
    return replace(mean, distribution=distribution, cv=settings.cv, samples=samples)


def _priorities(log: pd.DataFrame, values: list[str]) -> Ints:
    """Give each call's place among the listed priorities. Those that are not listed come last."""
    logged = log["priority"].str.casefold()
    if missing := [value for value in values if not (logged == value.casefold()).any()]:
        raise InputError(
            f"evaluation.simulation.priorities: no call has the priority {listed(missing)}. The log has: "
            f"{listed(sorted(set(log['priority']) - {''})) or 'none'}."
        )
    places = {value.casefold(): place for place, value in enumerate(values)}
    return np.array(logged.map(places).fillna(len(values)), dtype=np.int64)


def _local_minutes(log: pd.DataFrame) -> Floats:
    return (log["time"].dt.tz_localize(None).to_numpy() - _A_MONDAY) / np.timedelta64(1, "m")


def _point_of(log: pd.DataFrame, points: CallPoints) -> Ints:
    """Find each call's position among the points, which are sorted by x and then y, as complex numbers are."""
    known = points.xy[:, 0] + 1j * points.xy[:, 1]
    return np.searchsorted(known, log["x"].to_numpy() + 1j * log["y"].to_numpy())
