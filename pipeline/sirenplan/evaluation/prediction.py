"""Predict what today's vehicles did on some logged days, as a log would time it."""

from dataclasses import replace
from typing import NamedTuple

from sirenplan.evaluation.evaluate import by_hypercube, by_simulation, honours_all, is_steady
from sirenplan.evaluation.holdout import LoggedDays
from sirenplan.evaluation.luck import design_effect
from sirenplan.evaluation.simulation.replication import Simulator, Streams
from sirenplan.evaluation.simulation.setup import ScenarioWorld, world_of
from sirenplan.evaluation.simulation.simulate import Effort
from sirenplan.evaluation.simulation.timing import is_on_time
from sirenplan.model.performance import Performance
from sirenplan.model.scenario import Scenario

_FEW_REPLICATIONS = 5


class Prediction(NamedTuple):
    """By the name of each judged class: the headline evaluator's performance, and the simulation's.

    `design_effects` say how much the simulation's late calls come in bunches.
    """

    headline: dict[str, Performance]
    simulated: dict[str, Performance]
    design_effects: dict[str, float]


def world_as_logged(scenario: Scenario, seed: int) -> ScenarioWorld:
    """Set today's vehicles up. A log's time from the alert holds no wait for a free vehicle, so nor does this."""
    assert scenario.today is not None, "the caller has checked"
    as_logged = tuple(replace(each, wait_off_clock=each.clock == "alert") for each in scenario.classes)
    return world_of(replace(scenario, classes=as_logged), scenario.today, seed)


def in_hours_of(days: LoggedDays, effort: Effort) -> Effort:
    """Count each hour of the week as often as the days hold it."""
    return replace(effort, measured=tuple(days.week_hours / days.week_hours.max()))


def brief(effort: Effort) -> Effort:
    """Shorten the simulation, for the checks that every run with a log makes."""
    return replace(effort, replications=min(effort.replications, _FEW_REPLICATIONS))


def predict(world: ScenarioWorld, effort: Effort, method: str | None = None) -> Prediction:
    """Simulate the world. With the hypercube's `method`, the headline is chosen as a plan's is.

    Raises
    ------
    OverloadError
        If today's vehicles cannot keep up with the calls.
    """
    scenario = world.scenario
    simulated = by_simulation(world, effort)
    solved = by_hypercube(scenario, world.deployment, method) if method and is_steady(scenario) else None
    headline = solved if solved and honours_all(solved, scenario) else simulated
    first = scenario.classes[0].name
    return Prediction(
        headline=headline.classes or {first: headline},
        simulated=simulated.classes or {first: simulated},
        design_effects=_design_effects(world, effort),
    )


def _design_effects(world: ScenarioWorld, effort: Effort) -> dict[str, float]:
    simulator = Simulator(world)
    replication = simulator.replicate(simulator.span(effort.calls, effort.warm_up), Streams(effort.seed, 0))
    effects = {}
    for index, timings in world.by_class.items():
        on_time = is_on_time(replication.timed(timings.whole), timings.whole.standard)
        effects[world.scenario.classes[index].name] = design_effect(on_time)
    return effects
