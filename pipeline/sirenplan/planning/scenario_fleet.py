"""The smallest fleet that loses none of the scenarios' calls. The model is given only their busiest spells."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from sirenplan.location.answers import NoPlan, no_plan
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.layouts import homes_of
from sirenplan.location.limits import LOOSEN, Limits
from sirenplan.location.request import Request
from sirenplan.location.scenario_model import scenario_model
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.planning import scenarios
from sirenplan.planning.scenarios import Scenarios, served_in

_MOST_CORE_PAIRS = 60_000


def smallest_fleet(calls: Scenarios, limits: Limits, request: Request) -> tuple[Ints, Floats, float]:
    """Solve for a core of the calls, which bounds the fleet, and widen it wherever the whole list still loses one."""
    if (unreached := np.isinf(calls.minutes[limits.upper > 0]).all(axis=0) & (calls.calls_by_zone > 0)).any():
        raise NoPlan("No site reaches {zones}, so calls there are lost. Add sites, or allow a longer drive.", unreached)
    size, search = np.isfinite(calls.minutes).sum(axis=0)[calls.zone], request.part(0.65)
    x = limits.lower.copy() if limits.must_stay <= 0 else np.clip(limits.today, limits.lower, limits.upper)
    core, bound, served = np.full(len(size), size.sum() <= scenarios.WHOLE_PAIRS), 1.0, calls.nearest(homes_of(x))
    # A first core comes from a fleet that is only a little too small.
    x, served = _topped_up(calls, limits, x, served, search, spare=0.01)
    while search.seconds_left() > 0 and search.has_time_to_build(10 * size[core].sum()):
        _widen(core, calls, np.isinf(served))
        if size[core].sum() > _MOST_CORE_PAIRS:
            break
        line = calls.line(slice(None), core)
        m = scenario_model(line, limits, "fleet", 0, must_send=False)
        m.known = pyo.Constraint(expr=m.least.expr >= bound)
        outcome = optimise(m, search.deadline)
        bound = max(bound, np.ceil(outcome.bound - 1e-6))
        if not outcome.solved or (not outcome.finished and whole_numbers(m.x).sum() > bound + 1):
            break
        x = whole_numbers(m.x)
        served = served_in(m, line) if core.all() else calls.ideal(x, 1)[0]
        served = calls.ideal(x, 5)[0] if np.isinf(served).any() and core[np.isinf(served)].all() else served
        request.progress(f"at least {bound:.0f} vehicles, from the {core.sum():,} hardest calls")
        if np.isfinite(served).all():
            break
    x, served = _topped_up(calls, limits, x, served, request)
    if np.isinf(served).any():
        raise no_plan(bound == np.inf, f"No fleet within the limits answers every call. {LOOSEN}")
    for site in np.flatnonzero(x):
        while not request.settled(x.sum(), min(bound, x.sum())) and request.seconds_left() > 0 and x.sum() > 1:
            fewer = x - (np.arange(len(x)) == site)
            if not limits.allows(fewer) or np.isinf(trial := calls.ideal(fewer, 2)[0]).any():
                break
            x, served = fewer, trial
    return x, served, bound


def _topped_up(
    calls: Scenarios, limits: Limits, x: Ints, served: Floats, request: Request, spare: float = 0
) -> tuple[Ints, Floats]:
    """Add vehicles where calls are lost, until at most a `spare` share is. Foresight is used while there is time."""
    while (lost := np.isinf(served)).mean() > spare:
        helps = (
            (4 * calls.longest - calls.minutes).clip(0)
            @ sums(calls.zone, lost, calls.minutes.shape[1])
            * limits.may_take(x)
        )
        if not helps.any():
            break
        x = x + (np.arange(len(x)) == helps.argmax())
        served = calls.ideal(x, 2)[0] if request.seconds_left() > 0 and not spare else calls.nearest(homes_of(x))
    return x, served


def _widen(core: Any, calls: Scenarios, lost: Any) -> None:
    """Add the spells that lose most calls. A spell already in the core reaches further back."""
    times = calls.time[lost] if lost.any() else calls.time[:1]
    crowded = np.arange(len(times)) - np.searchsorted(times, times - calls.longest)
    ends: list[float] = []
    for end in times[np.argsort(-crowded, kind="stable")].tolist():
        if len(ends) < 6 and all(abs(end - other) > 2 * calls.longest for other in ends):
            ends.append(end)
            last, back = int(np.searchsorted(calls.time, end, "right")), 1.5 * calls.longest
            while core[(first := int(np.searchsorted(calls.time, end - back))) : last].all() and first:
                back *= 2
            core[first:last] = True
