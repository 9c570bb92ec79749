"""Find out whether a plan's policy pays: against standing still, and against the run's static plans."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.errors import OverloadError
from sirenplan.evaluation.simulation.setup import ScenarioWorld
from sirenplan.evaluation.simulation.simulate import Effort, interval_of, simulate_one
from sirenplan.model.arrays import Floats
from sirenplan.model.performance import Performance
from sirenplan.model.policy import AnyPolicy, Posting
from sirenplan.planning.results import PolicyResult, Rival


class _Run(NamedTuple):
    """The first class's share on time in each replication, and the changes of post for each call."""

    on_time: Floats
    moves_per_call: float


class PolicyChecks:
    """Gathers the plans' simulations. All met the same calls, so they are compared replication by replication."""

    def __init__(self, effort: Effort) -> None:
        self._effort = effort
        self._runs: dict[str, _Run] = {}
        self._fleet_sizes: dict[str, Floats] = {}
        self._alone: dict[str, PolicyResult] = {}

    def add(self, name: str, world: ScenarioWorld, simulated: Performance) -> None:
        """Take a plan's simulation. If it has a policy, simulate it standing still, and keeping to its table."""
        run = self._runs[name] = _Run(simulated.samples["on_time"], simulated.measures["moves_per_call"])
        on_duty = [fleet.roster.sum(axis=1) for fleet in world.fleets]
        self._fleet_sizes[name] = np.array([(each.max(), each.mean()) for each in on_duty])
        policy = world.deployment.policy
        if policy is None:
            return
        standing = self._with_policy(world, None)
        by_table = None
        if isinstance(policy, Posting) and not policy.follows_table:
            by_table = self._with_policy(world, policy._replace(follows_table=True))
        self._alone[name] = PolicyResult(
            on_time=simulated.on_time,
            moves_per_call=run.moves_per_call,
            standing_still=_rival(run, standing) if standing else None,
            by_table=_rival(run, by_table) if by_table else None,
        )

    def forget(self, name: str) -> None:
        """Drop a plan that is not shown after all."""
        for by_name in (self._runs, self._fleet_sizes, self._alone):
            by_name.pop(name, None)

    def results(self) -> dict[str, PolicyResult]:
        """Give the result of each plan that has a policy."""
        return {name: replace(alone, static_plans=self._static_rivals(name)) for name, alone in self._alone.items()}

    def _static_rivals(self, name: str) -> dict[str, Rival]:
        """Compare with the plans without a policy that have no more of any type, at the peak or on average."""
        return {
            other: _rival(self._runs[name], run)
            for other, run in self._runs.items()
            if other not in self._alone and (self._fleet_sizes[other] <= self._fleet_sizes[name]).all()
        }

    def _with_policy(self, world: ScenarioWorld, policy: AnyPolicy | None) -> _Run | None:
        """Simulate with another policy in place of the plan's. Give None if the fleet is then overloaded."""
        with suppress(OverloadError):
            run = simulate_one(world.with_policy(policy), self._effort)
            return _Run(run.samples["on_time"], float(run.mean("moves_per_call")))
        return None


def _rival(own: _Run, other: _Run) -> Rival:
    gain = own.on_time - other.on_time
    return Rival(
        on_time=float(np.nanmean(other.on_time)),
        moves_per_call=other.moves_per_call,
        gain=float(np.nanmean(gain)),
        gain_interval=interval_of(gain),
    )
