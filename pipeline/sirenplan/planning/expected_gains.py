"""A plan's gain over today on calls that it was not made from, with an interval for all the luck that it rests on.

A plan that is made from a log looks better on that log than it will prove. That optimism is measured by
cross-validation, and taken off the simulated gain. The interval adds up five variances, from:

- the simulation;
- where the logged calls happened to fall;
- how many came, and how long they took;
- the fitted drive times;
- the model itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.simulation.simulate import share_noise
from sirenplan.location.layouts import homes_of
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.model.deployment import Deployment
from sirenplan.model.scenario import Scenario, Task
from sirenplan.model.verdict import Z_95, around
from sirenplan.planning.call_scores import CallScorer, typical_fleet
from sirenplan.planning.class_surrogate import TaskSurrogate
from sirenplan.planning.folds import Fold, blocks_of
from sirenplan.planning.results import ExpectedGain

_LEAST_BLOCKS = 8
"""Calls of one week are alike, so variances are taken over whole weeks. With fewer weeks than this, over days."""
_SERVICE_CV = 0.7
"""A typical standard deviation of the time that a call takes, over its mean."""
_DRIVE_CV = 1.0
"""The standard error of a fitted drive time is this over the root of the runs. It is about twice that of a plain
median, since a change concerns drives that are longer or shorter than most in the log."""
_DIFFERING_EITHER_WAY = 0.05
"""A typical share of the calls that one plan wins and the other loses, beyond the gain."""
MODEL_ERROR = 0.04
"""The standard error of a gain that is the model's own, as a share of the gain. It is as in towns of known truth."""


class Correction(NamedTuple):
    """What cross-validation takes off a share on time, and the variance that the calls' places leave in its gain."""

    optimism: float = 0.0
    variance: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class GainMeter:
    """Measures the gains over today's vehicles in one scenario.

    Parameters
    ----------
    fitted_runs
        The runs that the drive times were fitted to, if that is known. Default: all the logged calls.
    """

    scorer: CallScorer
    folds: Sequence[Fold]
    fitted_runs: int | None = None

    @property
    def _scenario(self) -> Scenario:
        return self.scorer.scenario

    def correction(self, plan: Deployment, remade: Sequence[Deployment], call_class: int) -> Correction:
        """Cross-validate a plan. `remade` has the plan as it comes out without each fold; or none, if it is given."""
        history = self._scenario.demand.history
        if history is None or not self._scenario.demand.logged_calls(call_class):
            return Correction()
        # Today's stations were not made from the log. Against them, the bias of smoothing cancels out.
        baseline = self.scorer.chances(self._scenario.today or plan, call_class)
        own = history.call_class == call_class
        place = self.scorer.place_of(history.point)
        gains = self.scorer.chances(plan, call_class) - baseline

        unseen_gains = gains[place]
        seen_total = 0.0
        for fold, made in zip(self.folds, remade or [plan] * len(self.folds), strict=True):
            fold_gains = gains if made is plan else self.scorer.chances(made, call_class) - baseline
            unseen_gains[fold.held_out] = fold_gains[place[fold.held_out]]
            seen = float(self.scorer.shares(fold.scenario.demand, call_class) @ fold_gains)
            seen_total += seen * int(np.count_nonzero(fold.held_out & own))
        optimism = (seen_total - unseen_gains[own].sum()) / own.sum() if self.folds else 0.0
        if remade and self.folds:
            # Optimism falls at least with the root of the calls, and the plan itself was made from all of them.
            optimism *= np.sqrt(1 - 1 / len(self.folds))
        variances = [_variance_of_mean(each[own], self._blocks[own]) for each in (gains[place], unseen_gains)]
        return Correction(float(optimism), max(variances))

    def expected(
        self, plan: Deployment, call_class: int, simulated: Floats, calls: float, correction: Correction
    ) -> ExpectedGain:
        """Give a plan's gain from that of each replication of the simulation, which had so many `calls` in all."""
        simulated = simulated[np.isfinite(simulated)]
        gain = float(simulated.mean()) - correction.optimism
        variance = 0.0
        if simulated.any():
            # Only the calls on which the two plans differ add noise.
            differing = min(abs(gain) + _DIFFERING_EITHER_WAY, 0.5)
            between = float(simulated.var(ddof=1)) if len(simulated) > 1 else None
            variance = (share_noise(differing, calls / len(simulated), len(simulated), between) / Z_95) ** 2
        if self._scenario.demand.history is not None:
            variance += correction.variance + self._variance_of_fit(plan, call_class) + (MODEL_ERROR * gain) ** 2
        low, high = around(gain, Z_95 * float(np.sqrt(variance)))
        return ExpectedGain(float(np.clip(gain, -1, 1)), (max(low, -1.0), min(high, 1.0)))

    @cached_property
    def _blocks(self) -> Ints:
        assert self._scenario.demand.history is not None
        return blocks_of(self._scenario.demand.history, _LEAST_BLOCKS)[0]

    def _variance_of_fit(self, plan: Deployment, call_class: int) -> float:
        """Give the squared changes in the gain when the load, and then the drives, are a standard error less."""
        today = self._scenario.today
        assert today is not None
        changes = np.zeros(2)
        for task, surrogates in self._surrogates.items():
            before, after = (homes_of(typical_fleet(self._scenario, each, task.vehicle_type)) for each in (today, plan))
            if task.call_class != call_class or np.array_equal(before, after) or not (len(before) and len(after)):
                continue
            # An overloaded layout scores below zero, and has no call on time.
            shares = np.array([[max(each.score(homes), 0) for homes in (before, after)] for each in surrogates])
            as_fitted, *if_less = shares[:, 1] - shares[:, 0]
            changes += np.array(if_less) - as_fitted
        return float(changes @ changes)

    @cached_property
    def _surrogates(self) -> dict[Task, list[TaskSurrogate]]:
        """For each task: as fitted, with a lesser load, and with quicker drives. A greater load could overload it."""
        scenario = self._scenario
        assert scenario.demand.history is not None
        calls = len(scenario.demand.history.day)
        load_error = np.sqrt(_rate_variance(scenario.demand.history.day) + _SERVICE_CV**2 / calls)
        drive_error = _DRIVE_CV / np.sqrt(self.fitted_runs or calls)
        others = [
            scenario.changed(demand_factor=float(np.exp(-load_error))),
            scenario.changed(drive_factor=float(np.exp(-drive_error))),
        ]
        return {
            task: [
                TaskSurrogate(each, scenario.need(task).vehicles, by_mean=False)
                for each in (problem, *(other.problem(task) for other in others))
            ]
            for task, problem in self.scorer.problems.items()
        }


def _variance_of_mean(values: Floats, block: Ints) -> float:
    """Give the variance of a mean over calls: the cluster-robust one, but no less than if they were independent.

    One more call, which the change would make or break, stands for the places that a short log has not shown.
    """
    count = len(values)
    deviations = values - values.mean()
    blocks = len(np.unique(block))
    by_block = sums(block, deviations)
    clustered = by_block @ by_block * blocks / max(blocks - 1, 1)
    unseen = np.abs(values).max() ** 2
    return float(max(clustered, deviations @ deviations) + unseen) / count**2


def _rate_variance(day: Ints) -> float:
    """Give the relative variance of the rate of calls: Poisson's, or more if the whole weeks differ by more."""
    week = (day - day.min()) // 7
    by_week = np.bincount(week)[:-1]
    # A week without a call is a gap in the log.
    by_week = by_week[by_week > 0]
    between_weeks = by_week.var(ddof=1) / by_week.mean() ** 2 / len(by_week) if len(by_week) > 2 else 0.0
    return float(max(between_weeks, 1 / len(day)))
