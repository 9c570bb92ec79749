"""Add to a plan's modelled figures what is to be expected of them on new calls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sirenplan.evaluation.validation import Validation
from sirenplan.model.deployment import Deployment
from sirenplan.model.performance import Performance
from sirenplan.planning.expected_gains import GainMeter
from sirenplan.planning.results import ClassResult, ExpectedGain


@dataclass(frozen=True, eq=False, kw_only=True)
class Today:
    """Today's vehicles in the simulation that a plan is compared in. `simulated` is None if they are overloaded."""

    simulated: Performance | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlook:
    """What bears on every plan of a city alike.

    Parameters
    ----------
    model_errors
        By the name of a class: the share that was on time on the held-out days, less the one predicted.
    """

    meter: GainMeter
    model_errors: Mapping[str, float]

    def completed(
        self,
        classes: Sequence[ClassResult],
        plan: Deployment,
        remade: Sequence[Deployment],
        simulated: Performance | None,
        today: Today | None,
    ) -> list[ClassResult]:
        """Give a plan's classes with their optimism, their held-out share, and their gain over `today`."""
        scenario = self.meter.scorer.scenario
        completed = []
        for each in classes:
            if each.on_time is None:
                completed.append(each)
                continue
            index = scenario.judged()[each.name].call_class
            correction = self.meter.correction(plan, remade, index)
            error = self.model_errors.get(each.name)
            gain: ExpectedGain | None = None
            if today and simulated:
                after = simulated.classes.get(each.name, simulated)
                # Where the queue grows without end, no call is on time in the long run.
                before = today.simulated.classes.get(each.name, today.simulated) if today.simulated else None
                gains = after.samples["on_time"] - (before.samples["on_time"] if before else 0)
                if np.isfinite(gains).any():
                    gain = self.meter.expected(plan, index, gains, after.measures["calls"], correction)
            shares_held_out = [] if error is None else [each.on_time - correction.optimism + error]
            completed.append(
                replace(each, optimism=correction.optimism, held_out_shares=shares_held_out, over_today=gain)
            )
        return completed


def model_errors(validation: Validation | None) -> dict[str, float]:
    """Give each class's observed share on the held-out days, less the predicted one."""
    checks = validation.classes if validation else {}
    return {
        name: check.observed.on_time - check.predicted.on_time
        for name, check in checks.items()
        if check.observed and check.predicted
    }
