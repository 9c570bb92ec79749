"""Evaluate one type's vehicles by simulation, with calls at their own positions."""

from dataclasses import dataclass

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.measures import ratio
from sirenplan.evaluation.simulation.setup import ScenarioWorld
from sirenplan.evaluation.simulation.simulate import Simulated, interval_of, simulate
from sirenplan.evaluation.simulation.world import World
from sirenplan.model.arrays import Floats, sums
from sirenplan.model.features import Feature, ignored_note
from sirenplan.model.performance import Performance

NAME = "the simulation"
HONOURS = frozenset(
    {
        Feature.PERIODS,
        Feature.PACE,
        Feature.SPREAD,
        Feature.PATROLS,
        Feature.OTHER_RUNS,
        Feature.MAX_TRAVEL,
        Feature.PRIORITIES,
        Feature.SOONEST,
        Feature.BREAKDOWNS,
        Feature.SCENE_SHAPE,
        Feature.REPLAY,
        Feature.REDEPLOYMENT,
    }
)
_MEASURE_OF = {
    "on_time": "on_time",
    "on_time_strict": "on_time_strict",
    "mean_min": "mean",
    "p90_min": "p90",
    "p_all_busy": "p_all_busy",
    "lost": "lost",
    "wait_min": "wait",
}
"""The simulator's measure for each headline figure. The simulator itself knows no unit of time."""


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How much to simulate.

    Parameters
    ----------
    calls
        The calls measured in each replication.
    warm_up
        Calls played before the measured ones, as a share of those.
    """

    calls: int = 20_000
    replications: int = 20
    warm_up: float = 0.1
    seed: int = 0

    def __post_init__(self) -> None:
        for name, least in (("calls", 100), ("replications", 2), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"{name} must be a whole number, at least {least}, not {value}.")

    def run(self, world: World) -> Simulated:
        """Play the replications."""
        return simulate(
            world.demand,
            world.fleet,
            world.clock,
            calls=self.calls,
            replications=self.replications,
            warm_up=self.warm_up,
            seed=self.seed,
        )


def evaluate(world: ScenarioWorld, effort: Effort) -> Performance:
    """Simulate, and gather the calls' points into the scenario's zones."""
    run = effort.run(world)
    samples = {figure: run.samples[measure] for figure, measure in _MEASURE_OF.items()}
    means = {figure: float(values.mean()) for figure, values in samples.items()}
    sites, zones = world.problem.travel_min.shape

    def by_zone(by_point: Floats) -> Floats:
        return sums(world.points.zone, by_point, zones)

    asked = by_zone(run.asked)
    answered = np.zeros((sites, zones))
    answered[world.used] = [by_zone(shares * run.asked) for shares in run.dispatch]
    workload = np.zeros(sites)
    workload[world.used] = run.mean("workload")
    ignored = world.features - HONOURS
    return Performance(
        method="simulate",
        on_time=means["on_time"],
        on_time_strict=means["on_time_strict"],
        mean_min=means["mean_min"],
        p90_min=means["p90_min"],
        p_all_busy=means["p_all_busy"],
        lost=means["lost"],
        wait_min=means["wait_min"],
        vehicles=world.vehicles,
        workload=workload,
        dispatch=answered / asked.clip(1),
        zone_on_time=ratio(by_zone(run.in_time), asked),
        zone_mean_min=ratio(by_zone(run.total_time), answered.sum(axis=0)),
        zone_p90_min=np.full(zones, np.nan),
        measures={
            "moves_per_call": float(run.mean("moves_per_call")),
            "on_time_by_priority": run.mean("on_time_by_priority"),
            "wait_min_by_priority": run.mean("wait_by_priority"),
            "on_time_by_period": ratio(run.mean("in_time_by_period"), run.mean("calls_by_period")),
        },
        samples=samples,
        intervals={figure: interval_of(values) for figure, values in samples.items()},
        ignored=ignored,
        notes=(ignored_note(NAME, ignored),) if ignored else (),
    )
