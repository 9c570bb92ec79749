"""Solve or simulate a queueing case, for `sirenplan evaluate`."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.config.case import Case
from sirenplan.errors import InputError
from sirenplan.evaluation.hypercube.bins import busy_by_state
from sirenplan.evaluation.hypercube.methods import METHODS, auto_method, solve_system
from sirenplan.evaluation.hypercube.performance import performance
from sirenplan.evaluation.hypercube.solved import steady_state
from sirenplan.evaluation.measures import district_measures, imbalance
from sirenplan.evaluation.simulation.simulate import Effort, Simulated, interval_of, simulate_one
from sirenplan.export.case import ByName, CaseIntervals, CaseResult, DistrictFigures, QueueFigures
from sirenplan.export.words import Details
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.performance import Interval
from sirenplan.model.problem import Problem
from sirenplan.planning.analyses import analyse
from sirenplan.records.record import as_json
from sirenplan.workflow.case_model import CaseModel, build_model

_MOST_LISTED_STATES = 2**16


class _Evaluation(NamedTuple):
    """A method's figures, with the two arrays from which those of the districts follow."""

    figures: QueueFigures
    workload: Floats
    dispatch: Floats


def evaluate_case(case: Case, method: str) -> CaseResult:
    """Evaluate a case by a hypercube model's name, `auto` or `simulate`, and run its analyses."""
    if method not in ("auto", "simulate", *METHODS):
        raise InputError(f"There is no method {method!r}. Choose from: auto, {', '.join(METHODS)}, simulate.")
    model = build_model(case)
    hypercube = _choose_hypercube(case, model, method)
    evaluation = _simulate(case, model) if method == "simulate" else _solve(case, model, hypercube)
    return CaseResult(
        queue=evaluation.figures,
        districts=_district_figures(case, model, evaluation),
        analyses=_analyses(case, model, hypercube),
    )


def _choose_hypercube(case: Case, model: CaseModel, method: str) -> str:
    """Name the hypercube model. The analyses need one also where the case itself is simulated."""
    # Where service is slower outside a unit's district, an exact state must tell two kinds of busy apart.
    by_district = any(unit.out_of_district_rate for unit in case.units)
    if method in ("auto", "simulate"):
        method = auto_method(model.system.units, kinds=2 if by_district else 1)
    if method == "exact" and by_district:
        return "districts"
    return method


def _solve(case: Case, model: CaseModel, hypercube: str) -> _Evaluation:
    system = model.system
    solution = solve_system(system, hypercube)

    # Response times are worked out as for a city that has one period, and all of its sites in use.
    problem = Problem(
        travel_min=model.reach.mean,
        demand=system.rate,
        standard_min=case.standard,
        count_waiting=True,
        queue=system.queue,
    )
    stations = np.arange(len(system.units))
    only_period = steady_state(problem, 0, stations, system, solution)
    times = performance(problem, stations, model.reach, [only_period], system.units)

    states = None
    if solution.states is not None and len(solution.states) <= _MOST_LISTED_STATES:
        names = _state_names(system.units, kinds=2 if hypercube == "districts" else 1)
        states = dict(zip(names, solution.states.tolist(), strict=True))
    figures = QueueFigures(
        method=solution.method,
        converged=bool(solution.converged),
        workload=_by_name(model.stations, solution.workload),
        p_all_busy=solution.p_all_busy,
        p_queue=float(solution.p_queue),
        lost=times.lost,
        mean_wait=times.wait_min,
        mean_response=times.mean_min,
        p90_response=times.p90_min,
        on_time=times.on_time if case.standard else None,
        dispatch=_dispatch_by_name(model, times.dispatch),
        busy_count=solution.busy_count.tolist(),
        states=states,
    )
    return _Evaluation(figures, solution.workload, times.dispatch)


def _state_names(units: Ints, kinds: int) -> list[str]:
    """Name states as the papers do, with the first unit last.

    A single vehicle is a digit: 0 if free, 1 if busy, and with two `kinds`, 2 if busy outside its district. Where
    stations have several vehicles, each is its number of busy ones, such as "2"; or by kind, such as "2+1".
    """
    busy = busy_by_state(units, kinds)[:, ::-1]
    if (units == 1).all():
        digits = busy @ np.arange(1, kinds + 1)
        return ["".join(map(str, state)) for state in digits.tolist()]
    return [" ".join("+".join(map(str, station)) for station in state) for state in busy.tolist()]


def _simulate(case: Case, model: CaseModel) -> _Evaluation:
    settings = case.simulation
    effort = Effort(calls=settings.calls, replications=settings.replications, warm_up=settings.warm_up, seed=case.seed)
    run = simulate_one(model.world, effort)

    has_standard = case.standard is not None
    has_priorities = len(model.world.classes[0].priority_shares) > 1
    has_both = has_standard and has_priorities
    intervals = CaseIntervals(
        workload=dict(zip(model.stations, _intervals(run, "workload"), strict=True)),
        p_all_busy=interval_of(run.samples["p_all_busy"]),
        p_queue=interval_of(run.samples["p_queue"]),
        lost=interval_of(run.samples["lost"]),
        mean_wait=interval_of(run.samples["wait"]),
        mean_response=interval_of(run.samples["mean"]),
        p90_response=interval_of(run.samples["p90"]),
        on_time=interval_of(run.samples["on_time"]) if has_standard else None,
        wait_by_priority=_intervals(run, "wait_by_priority") if has_priorities else None,
        on_time_by_priority=_intervals(run, "on_time_by_priority") if has_both else None,
    )
    workload = run.mean("workload")
    figures = QueueFigures(
        method="simulate",
        workload=_by_name(model.stations, workload),
        p_all_busy=float(run.mean("p_all_busy")),
        p_queue=float(run.mean("p_queue")),
        lost=float(run.mean("lost")),
        mean_wait=float(run.mean("wait")),
        mean_response=float(run.mean("mean")),
        p90_response=float(run.mean("p90")),
        on_time=float(run.mean("on_time")) if has_standard else None,
        wait_by_priority=run.mean("wait_by_priority").tolist() if has_priorities else None,
        on_time_by_priority=run.mean("on_time_by_priority").tolist() if has_both else None,
        dispatch=_dispatch_by_name(model, run.dispatch),
        intervals=intervals,
    )
    return _Evaluation(figures, workload, run.dispatch)


def _intervals(run: Simulated, measure: str) -> list[Interval]:
    """Give the intervals of a measure that has a value for each station or priority."""
    return [(low, high) for low, high in run.interval(measure).tolist()]


def _district_figures(case: Case, model: CaseModel, evaluation: _Evaluation) -> DistrictFigures:
    system = model.system
    balance = imbalance(evaluation.workload, system.units)
    measures = district_measures(evaluation.dispatch, system.rate, system.in_district, model.reach.mean)
    figures = DistrictFigures(
        imbalance=balance["imbalance"],
        workload_sd=balance["workload_sd"],
        out_of_district=measures["out_of_district"],
        share_by_unit=_by_name(model.stations, measures["share_by_unit"]),
        out_of_district_by_unit=_by_name(model.stations, measures["out_of_district_by_unit"]),
        out_of_district_by_district=_by_name(model.stations, measures["out_of_district_by_district"]),
    )
    if not case.has_travel:
        return figures
    return replace(
        figures,
        mean_travel=measures["mean_travel"],
        travel_by_unit=_by_name(model.stations, measures["travel_by_unit"]),
        travel_by_district=_by_name(model.stations, measures["travel_by_district"]),
        travel_by_zone=_by_name(model.zones, measures["travel_by_zone"]),
    )


def _analyses(case: Case, model: CaseModel, hypercube: str) -> Details:
    findings = analyse(
        case.analyses,
        model.system,
        model.world,
        stations=model.stations,
        zones=model.zones,
        method=hypercube,
        seed=case.seed,
    )
    analyses = as_json(findings)
    surge = analyses.get("surge")
    if isinstance(surge, dict) and case.standard is None:
        # Without a standard every call would count as on time.
        del surge["on_time_usual"], surge["on_time_during"]
    return analyses


def _by_name(names: list[str], values: Floats) -> ByName:
    return {name: None if math.isnan(value) else value for name, value in zip(names, values.tolist(), strict=True)}


def _dispatch_by_name(model: CaseModel, dispatch: Floats) -> dict[str, dict[str, float]]:
    """List for each zone the units that answer any of its calls, with their shares."""
    by_zone = {}
    for zone, shares in zip(model.zones, dispatch.T.tolist(), strict=True):
        by_zone[zone] = {unit: share for unit, share in zip(model.stations, shares, strict=True) if share}
    return by_zone
