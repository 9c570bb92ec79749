"""Measure how drives vary around their fitted median: all together, and apart for the classes and types that differ."""

import numpy as np
from scipy.special import ndtr

from sirenplan.estimation.drive_sample import LEAST_RUNS, Sample
from sirenplan.estimation.robust import LEAST_SD, robust_sd
from sirenplan.model.arrays import Bools, Floats
from sirenplan.model.scenario import Task
from sirenplan.model.spread import SCORES, TYPICAL_MIN, Spread

RUNS_FOR_SHAPE = 300
_MOST_SPREAD = 1
_MOST_DECAY = 0.5
_DECAY_RIDGE = 30
"""Draws the decay towards zero where the trips are too few, or too alike in length, to show it."""
_LEAST_DEVIATION = 0.02
"""Keeps the logarithm of a residual's size finite where the fit is exact."""

_RUNS_FOR_OWN_SIZE = 100
_SIZE_ERROR = 1.17
"""The relative standard error of a normal sample's interquartile range, times the root of the sample's size."""
_SIGNIFICANT_ERRORS = 3


def measure_spreads(
    sample: Sample, residuals: Floats, median_min: Floats, used: Bools
) -> tuple[Spread, dict[Task, Spread]]:
    """Give the spread of the first class and of those like it, and the spreads of the others.

    The size is measured on the `used` runs. The shape is measured on the runs from stations, however far off.
    """
    decay = _measure_decay(residuals[used], median_min[used])
    # Each residual as it would be on a drive of 3 minutes.
    scaled = residuals / Spread(1, decay).sigma(median_min)

    def spread_of(runs: Bools) -> Spread:
        from_station = runs & sample.from_station
        if (from_station & sample.judged).sum() >= RUNS_FOR_SHAPE:
            from_station &= sample.judged
        # The simulation's clock never stops for a further vehicle. So the runs that stopped the log's clock give the
        # shape, with whatever they gained by racing others.
        needed = from_station & sample.needed
        for_shape = needed if 2 * needed.sum() >= from_station.sum() else from_station
        return _measure(scaled[runs & used], scaled[for_shape], decay)

    unlike = _unlike_the_first(sample, scaled)
    alike = ~np.any([np.zeros(len(scaled), bool), *unlike.values()], axis=0)
    return spread_of(alike), {task: spread_of(runs) for task, runs in unlike.items()}


def _unlike_the_first(sample: Sample, scaled: Floats) -> dict[Task, Bools]:
    """Mark the runs of each class and type whose spread clearly differs from that of the first with enough runs."""
    runs_of = {
        task: own
        for task in map(Task._make, np.ndindex(sample.shape))
        if (own := sample.from_station & (sample.call_class == task[0]) & (sample.vehicle_type == task[1])).sum()
        >= _RUNS_FOR_OWN_SIZE
    }
    if not runs_of:
        return {}
    first = runs_of[min(runs_of, key=lambda task: (task.call_class, -runs_of[task].sum()))]

    def differs(own: Bools) -> bool:
        ratio = max(robust_sd(scaled[own]), LEAST_SD) / max(robust_sd(scaled[first]), LEAST_SD)
        error = _SIZE_ERROR * np.sqrt(1 / own.sum() + 1 / first.sum())
        return bool(abs(np.log(ratio)) > _SIGNIFICANT_ERRORS * error)

    return {task: own for task, own in runs_of.items() if differs(own)}


def _measure(for_size: Floats, for_shape: Floats, decay: float) -> Spread:
    size = float(np.clip(robust_sd(for_size if len(for_size) else for_shape), LEAST_SD, _MOST_SPREAD))
    if len(for_shape) >= RUNS_FOR_SHAPE:
        shape = np.quantile(for_shape, ndtr(SCORES)) / size
        return Spread(size, decay, tuple(shape.tolist()))
    if len(for_shape) >= LEAST_RUNS:
        # Too few for a shape, but they may still show that callers wait longer than the clean runs suggest.
        size = float(np.clip(robust_sd(for_shape), size, _MOST_SPREAD))
    return Spread(size, decay)


def _measure_decay(residuals: Floats, median_min: Floats) -> float:
    """Regress log |r| on log m, with a ridge penalty. By the model of the spread, the slope is minus the decay."""
    log_length = np.log(median_min.clip(1) / TYPICAL_MIN)
    log_deviation = np.log(np.abs(residuals) + _LEAST_DEVIATION)
    covariance = np.cov(log_length, log_deviation)[0, 1]
    slope = covariance / (log_length.var() + _DECAY_RIDGE / len(residuals))
    return float(np.clip(-slope, 0, _MOST_DECAY))
