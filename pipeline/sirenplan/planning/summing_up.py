"""Turn what the evaluators found for a plan into the results that are stored."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.simulation.simulate import interval_of
from sirenplan.model.arrays import Floats
from sirenplan.model.deployment import Deployment
from sirenplan.model.performance import Figures, Interval, Performance
from sirenplan.model.scenario import Scenario
from sirenplan.planning.results import (
    PERIOD_FIGURES,
    ClassResult,
    HypercubeResult,
    PeriodResult,
    PlanArrays,
    SimulationResult,
)


class Evaluated(NamedTuple):
    """The headline, and what each evaluator found. Each is None if the fleet was overloaded for it."""

    headline: Performance | None
    solved: Performance | None
    simulated: Performance | None


class Gain(NamedTuple):
    """A share on time less that of the plan `over`, which met the same calls."""

    over: str
    mean: float
    interval: Interval


class Gains:
    """Compares each plan's simulation with the first that had the same class and standard."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, float], tuple[str, Floats]] = {}

    def over_first(self, plan: str, call_class: str, standard_min: float, simulated: Performance) -> Gain:
        """Give a plan's gain, replication by replication."""
        on_time = simulated.samples["on_time"]
        first_plan, first_on_time = self._first.setdefault((call_class, standard_min), (plan, on_time))
        gain = on_time - first_on_time
        return Gain(first_plan, float(np.nanmean(gain)), interval_of(gain))


def as_shares(interval: Interval) -> Interval:
    """Keep an interval between 0 and 1."""
    low, high = interval
    return max(low, 0.0), min(high, 1.0)


def judged_classes(scenario: Scenario) -> list[ClassResult]:
    """Give what each judged class asks, without any figures."""
    return [
        ClassResult(
            name=call_class.name,
            standard_min=call_class.standard_min,
            clock=call_class.clock,
            target_share=call_class.target_share,
            target_mean_min=call_class.target_mean_min,
            needs={each: call_class.needs[each].vehicles for each in call_class.awaited_types},
            calls_per_hour=float(scenario.demand.mean_rates(index).sum()),
        )
        for index, call_class in enumerate(scenario.classes)
        if call_class.awaited_types and call_class.standard_min is not None
    ]


def class_results(plan: str, scenario: Scenario, evaluated: Evaluated, gains: Gains) -> list[ClassResult]:
    """Sum up every judged class."""
    results = []
    for asked in judged_classes(scenario):
        headline, solved, simulated = (each.classes.get(asked.name, each) if each else None for each in evaluated)
        result = replace(asked, figures=_figures(headline), simulated=_figures(simulated), hypercube=_figures(solved))
        # A class so rare that no call of it was simulated has no share.
        if headline and math.isfinite(headline.on_time):
            types = {each: figures for each, found in headline.types.items() if (figures := _figures(found))}
            result = replace(
                result,
                on_time=headline.on_time,
                response_curve=headline.measures["response_curve"],
                first_arrival=_if_answered(headline.first_arrival),
                types=types,
            )
        if simulated and math.isfinite(simulated.on_time):
            gain = gains.over_first(plan, asked.name, asked.standard_min, simulated)
            on_time_interval = as_shares(simulated.intervals["on_time"])
            result = replace(result, on_time_interval=on_time_interval, gain=gain.mean, gain_interval=gain.interval)
        results.append(result)
    return results


def _figures(found: Performance | None) -> Figures | None:
    return _if_answered(found.figures() if found else None)


def _if_answered(figures: Figures | None) -> Figures | None:
    """Drop figures that have no times, since no call got all its vehicles."""
    return figures if figures and math.isfinite(figures.mean_min) else None


def simulation_result(simulated: Performance, gain: Gain) -> SimulationResult:
    """Sum up the simulation of the first class."""
    return SimulationResult(
        figures=simulated.figures(),
        on_time_interval=as_shares(simulated.intervals["on_time"]),
        mean_min_interval=simulated.intervals["mean_min"],
        p90_min_interval=simulated.intervals["p90_min"],
        on_time_by_priority=simulated.measures["on_time_by_priority"].tolist(),
        wait_min_by_priority=simulated.measures["wait_min_by_priority"].tolist(),
        moves_per_call=simulated.measures["moves_per_call"],
        gain_over=gain.over,
        gain=gain.mean,
        gain_interval=gain.interval,
    )


def hypercube_result(solved: Performance) -> HypercubeResult:
    """Sum up the hypercube's answer for the first class."""
    measures = solved.measures
    return HypercubeResult(
        figures=solved.figures(),
        imbalance=measures["imbalance"],
        workload_sd=measures["workload_sd"],
        out_of_district=measures["out_of_district"],
        busy_count=np.asarray(measures["busy_count"]).tolist(),
    )


def period_results(scenario: Scenario, deployment: Deployment, evaluated: Evaluated) -> list[PeriodResult]:
    """Sum up the first class in each period that has calls, if there are several periods."""
    headline, solved, simulated = evaluated
    demand = scenario.demand
    if headline is None or len(demand.period_names) == 1:
        return []
    types = range(len(scenario.vehicles))
    on_duty = np.sum([deployment.by_hour(each, demand.schedule).sum(axis=1) for each in types], axis=0)
    results = []
    for index, name in enumerate(demand.period_names):
        by_hypercube = _figures(solved.periods.get(name)) if solved else None
        by_simulation = _simulated_period(simulated, index) if simulated else None
        # A period may be so quiet that none of its calls was simulated.
        figures = by_hypercube if headline is solved else by_simulation or by_hypercube
        if figures is None:
            continue
        result = PeriodResult(
            name=name,
            vehicles=int(on_duty[demand.schedule == index].max()),
            figures=figures,
            simulated_on_time=by_simulation.on_time if by_simulation else None,
            hypercube_on_time=by_hypercube.on_time if by_hypercube else None,
        )
        results.append(result)
    return results


def _simulated_period(simulated: Performance, period: int) -> Figures | None:
    figures = {name: float(simulated.measures[f"{name}_by_period"][period]) for name in PERIOD_FIGURES}
    return _if_answered(Figures(method=simulated.method, **figures))


def plan_arrays(scenario: Scenario, headline: Performance) -> PlanArrays:
    """Take the figures by zone and by site: of the first class, of each class, and of each type."""
    classes = {}
    types: dict[str, PlanArrays] = {}
    for index, call_class in enumerate(scenario.classes):
        if not call_class.awaited_types:
            continue
        found = headline.classes.get(call_class.name, headline)
        demand = scenario.demand.mean_rates(index)
        classes[call_class.name] = PlanArrays.of(found, demand)
        for name in call_class.awaited_types:
            types.setdefault(name, PlanArrays.of(found.types.get(name, found), demand))
    return replace(
        classes[scenario.classes[0].name],
        classes=classes if len(classes) > 1 else {},
        types=types if len(scenario.vehicles) > 1 else {},
    )
