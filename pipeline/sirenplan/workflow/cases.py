"""Solve or simulate a queueing case, for `sirenplan evaluate`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sirenplan.config.case import Case
from sirenplan.errors import InputError
from sirenplan.evaluation.hypercube.bins import busy_by_state
from sirenplan.evaluation.hypercube.methods import METHODS, auto_method, solve_system
from sirenplan.evaluation.hypercube.performance import Solved, performance
from sirenplan.evaluation.hypercube.system import System
from sirenplan.evaluation.measures import district_measures, imbalance
from sirenplan.evaluation.reach import Reach
from sirenplan.evaluation.simulation.evaluate import Effort
from sirenplan.evaluation.simulation.world import Clock, Demand, Fleet, World
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.problem import Period, Problem
from sirenplan.planning.analyses import analyse
from sirenplan.records.record import as_json

_MOST_LISTED_STATES = 2**16


@dataclass(frozen=True, eq=False)
class _CaseWorld(World):
    """A case as the simulator sees it and as the hypercube does, with the names of its stations and zones."""

    system: System
    stations: list[str]
    zones: list[str]


def evaluate_case(case: Case, method: str) -> dict[str, Any]:
    """Give a case's measures, by name. Times are in the unit of its rates."""
    if method not in ("auto", "simulate", *METHODS):
        raise InputError(f"There is no method {method!r}. Choose from: auto, {', '.join(METHODS)}, simulate.")
    subject, reach = _subject(case)
    system, by_district = subject.system, any(unit.out_of_district_rate for unit in case.units)
    model = method
    if method in ("auto", "simulate"):
        model = auto_method(system.units, kinds=1 + by_district)
    model = "districts" if model == "exact" and by_district else model
    found = _simulated(case, subject) if method == "simulate" else _solved(case, subject, reach, model)
    found |= imbalance(found["workload"], system.units)
    found |= district_measures(found["dispatch"], system.rate, system.in_district, reach.mean)
    found["dispatch"] = {
        zone: {unit: share for unit, share in zip(subject.stations, shares, strict=True) if share}
        for zone, shares in zip(subject.zones, found["dispatch"].T.tolist(), strict=True)
    }
    for key, values in found.items():
        if key == "workload" or key.endswith(("by_unit", "by_district", "by_zone")):
            names = subject.zones if key.endswith("by_zone") else subject.stations
            found[key] = {
                name: None if np.isnan(value) else value for name, value in zip(names, values.tolist(), strict=True)
            }
    hidden = ("travel",) * (not case.has_travel) + ("on_time",) * (case.standard is None)
    found["analyses"] = as_json(
        analyse(
            case.analyses, system, subject, stations=subject.stations, zones=subject.zones, method=model, seed=case.seed
        )
    )
    return _without(found, hidden)


def _without(found: dict[str, Any], words: tuple[str, ...]) -> dict[str, Any]:
    """Drop the measures that a case gives no data for."""
    kept = {key: value for key, value in found.items() if not any(word in key for word in words)}
    return {
        key: _without(value, words) if key in ("intervals", "analyses", "surge") else value
        for key, value in kept.items()
    }


def _solved(case: Case, subject: _CaseWorld, reach: Reach, model: str) -> dict[str, Any]:
    system = subject.system
    solution, everyone = solve_system(system, model), np.arange(len(system.units))
    problem = Problem(
        travel_min=reach.mean, demand=system.rate, standard_min=case.standard, count_waiting=True, queue=system.queue
    )
    times = performance(
        problem, everyone, reach, [Solved(Period("all", 1, system.rate), everyone, system, solution)], system.units
    )
    found = {
        "method": solution.method,
        "converged": solution.converged,
        "workload": solution.workload,
        "p_all_busy": solution.p_all_busy,
        "p_queue": float(solution.p_queue),
        "lost": times.lost,
        "mean_wait": times.wait_min,
        "mean_response": times.mean_min,
        "p90_response": times.p90_min,
        "on_time": times.on_time,
        "dispatch": times.dispatch,
        "busy_count": solution.busy_count.tolist(),
    }
    if solution.states is not None and len(solution.states) <= _MOST_LISTED_STATES:
        found["states"] = dict(
            zip(_state_names(system.units, 1 + (model == "districts")), solution.states.tolist(), strict=True)
        )
    return found


def _state_names(units: Ints, kinds: int) -> list[str]:
    """Name states as the papers do, with the first unit last."""
    busy = busy_by_state(units, kinds)[:, ::-1]
    if (units == 1).all():
        return ["".join(map(str, row)) for row in (busy @ np.arange(1, kinds + 1)).tolist()]
    return [" ".join("+".join(map(str, station)) for station in row) for row in busy.tolist()]


def _simulated(case: Case, subject: _CaseWorld) -> dict[str, Any]:
    settings = case.simulation
    run = Effort(
        calls=settings.calls, replications=settings.replications, warm_up=settings.warm_up, seed=case.seed
    ).run(subject)
    names = {
        "p_all_busy": "p_all_busy",
        "p_queue": "p_queue",
        "lost": "lost",
        "mean_wait": "wait",
        "mean_response": "mean",
        "p90_response": "p90",
        "on_time": "on_time",
    }
    if len(subject.demand.priority_shares) > 1:
        names |= {name: name for name in ("wait_by_priority", "on_time_by_priority")}
    intervals = {key: run.interval(name).tolist() for key, name in names.items()}
    return {
        "method": "simulate",
        "workload": run.mean("workload"),
        **{key: run.mean(name).tolist() for key, name in names.items()},
        "dispatch": run.dispatch,
        "intervals": {
            "workload": dict(zip(subject.stations, run.interval("workload").tolist(), strict=True)),
            **intervals,
        },
    }


def _subject(case: Case) -> tuple[_CaseWorld, Reach]:
    stations, zones, settings = [unit.name for unit in case.units], [zone.name for zone in case.zones], case.simulation
    reach = _reach(case, zones)
    rank = reach.rank.copy()
    for column, zone in zip(rank.T, case.zones, strict=True):
        if zone.preference is not None:
            place = {name: index for index, tie in enumerate(zone.preference) for name in tie}
            column[np.isfinite(column)] = np.array([place.get(name, np.inf) for name in stations])[np.isfinite(column)]
    rate, units = np.array([zone.rate for zone in case.zones]), np.array([unit.count for unit in case.units])
    if not np.isfinite(rank[:, rate > 0]).any():
        raise InputError("max_travel: no unit may answer any call. Raise it.")
    own, other = (
        1
        / np.array([(unit.service_rate, unit.out_of_district_rate or unit.service_rate) for unit in case.units]).T[
            :, :, None
        ]
    )
    scene = np.where(rank == rank.min(axis=0), own, other)
    service = scene + np.where(np.isfinite(rank), reach.mean, 0) * case.travel_in_service
    demand = Demand(
        rates=np.outer(settings.profile, rate),
        schedule=np.arange(len(settings.profile)),
        slot=settings.period,
        priority_shares=tuple(settings.priority_shares or [1]),
        distribution=settings.service_time or ("resampled" if settings.samples else "exponential"),
        cv=settings.cv,
        samples=np.array(settings.samples or [1]),
    )
    if settings.replay:
        replay = _read_replay(settings.replay, zones)
        demand = replace(demand, replay=replay, priority_shares=tuple(np.bincount(replay[2]).tolist()))
    soonest = settings.dispatch == "soonest"
    fleet = Fleet(
        units=units,
        rank=np.where(np.isfinite(rank), reach.mean, np.inf) if soonest else rank,
        scene=scene,
        travel=reach.travel,
        travel_in_service=case.travel_in_service,
        whereabouts=reach.whereabouts,
        queue=case.queue == "infinite",
        soonest=soonest,
        availability=settings.availability,
        repair=settings.repair,
    )
    system = System(rate, rank, units, service, fleet.queue)
    return _CaseWorld(demand, fleet, Clock(standard=case.standard or np.inf), system, stations, zones), reach


def _reach(case: Case, zones: list[str]) -> Reach:
    unknown = np.inf if case.has_travel else 0.0
    travel = np.array([[zone.travel.get(unit.name, unknown) for zone in case.zones] for unit in case.units])
    if not any(unit.patrol for unit in case.units):
        return Reach(travel, None, case.max_travel)
    between = [[zone.travel_from.get(origin, np.inf) for zone in case.zones] for origin in zones]
    away = np.array([[unit.patrol.get(zone, 0) for zone in zones] for unit in case.units], dtype=np.float64)
    whereabouts = np.c_[np.diag(~away.any(axis=1)), away]
    return Reach(np.r_[travel, between], whereabouts / whereabouts.sum(axis=1, keepdims=True), case.max_travel)


def _read_replay(path: Path, zones: list[str]) -> tuple[Floats, Ints, Ints]:
    from sirenplan.files.formats import open_tables
    from sirenplan.files.names import find_column, require_column

    table = open_tables(path)[0]
    rows = table.whole()
    time_column, zone_column = (
        require_column(table.header, name, table.source, "simulation.replay") for name in ("time", "zone")
    )
    time, index = table.numbers(rows, time_column), {name: place for place, name in enumerate(zones)}
    zone, priority = np.array([index.get(name, -1) for name in rows[zone_column].to_pylist()]), np.ones(len(time))
    table.check(rows, time_column, (time >= 0) & np.isfinite(time), "a number, zero or more")
    table.check(rows, zone_column, zone >= 0, "one of the case's zones")
    if column := find_column(table.header, "priority"):
        priority = table.numbers(rows, column)
        table.check(rows, column, np.isin(priority, np.arange(1, 21)), "a whole number from 1 to 20")
    order = np.argsort(time, kind="stable")
    return time[order], zone[order], priority[order].astype(np.int64) - 1
