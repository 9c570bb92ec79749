"""What no fleet can beat: a free vehicle at every site."""

import numpy as np

from sirenplan.location.answers import NoPlan
from sirenplan.model.arrays import Bools, Floats
from sirenplan.model.problem import Problem
from sirenplan.planning.patrols import IdealDrives
from sirenplan.planning.period_surrogate import may_be_sent


def ideal_figure(problem: Problem, usable: Bools, *, by_mean: bool) -> float:
    """Give the share on time, or the mean minutes, with a free vehicle at every usable site."""
    figure = _mean_min if by_mean else _chance_on_time
    calls = problem.calls_by_period()
    paces = problem.paces()
    ideal = 0.0
    for pace in np.unique(paces[calls > 0]):
        periods = np.flatnonzero((paces == pace) & (calls > 0))
        during = problem.during(*periods.tolist())
        drives = IdealDrives.of(during, usable)
        by_zone = drives.by_zone(figure(during, drives.drive_min))
        ideal += float(calls[periods].sum() / calls.sum() * np.average(by_zone, weights=during.demand))
    return ideal


def out_of_reach(problem: Problem, ideal: float, *, by_mean: bool, call_class: str = "") -> NoPlan:
    """Refuse a target that the ideal figure misses. Name the `call_class` if there are several."""
    words = f"a mean of {ideal:.2f} minutes" if by_mean else f"{ideal:.1%} on time"
    whose = f" for {call_class}" if call_class else ""
    message = f"Even a free vehicle at every site gives only {words}{whose}. Ease the target, or add sites."
    return NoPlan(message, proved=not problem.patrol_share)


def _mean_min(problem: Problem, drive_min: Floats) -> Floats:
    """Give the mean time on the clock after some median drives. A zone that is out of reach adds nothing."""
    return np.nan_to_num(problem.spread.mean(drive_min) + problem.delays().mean(), posinf=0)


def _chance_on_time(problem: Problem, drive_min: Floats) -> Floats:
    return may_be_sent(problem, drive_min) * problem.chances(drive_min)
