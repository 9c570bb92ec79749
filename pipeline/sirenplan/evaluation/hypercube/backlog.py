"""Follow a fleet's queue through the week, so that a peak's backlog drains in the hours after it.

This is the pointwise stationary fluid flow approximation (Wang, Tipper and Banerjee, 1996). At every moment the fleet
is taken to be in the steady state that has as many runs in hand, L, as it really has. With a(L) the busy units of that
state, τ the mean length of a run and cv its coefficient of variation,

    dL/dt = (λ(t) - a(L) / τ) * 2 / (1 + cv²).

Since a(L) is always below the fleet, no hour is overloaded. Only a week that brings more than it can finish is.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.system import FULL_UTILISATION
from sirenplan.evaluation.hypercube.waits import Waits, waits_of
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.queueing import Queueing

_UTILISATIONS = np.r_[np.linspace(0, 0.9, 361)[:-1], 1 - np.geomspace(0.1, 1e-5, 240)]
"""The steady states that are tabulated. Those in between are interpolated."""
_STEPS_AN_HOUR = 4
_SETTLED_RUNS = 1e-6
"""The week has settled once L is within this of what it was a week before."""
_MOST_HOURS = 20_000


class Congestion(NamedTuple):
    """What the judged calls of some hours find.

    Attributes
    ----------
    p_wait, waits
        The share of them that find every unit busy, and how long those wait.
    utilisation
        The busy share of the fleet's time.
    finishing
        The runs a minute that the fleet finishes while all of it is busy.
    """

    p_wait: float
    waits: Waits
    utilisation: float
    finishing: float


class Backlog(NamedTuple):
    """A fleet's state in each hour. `queue_utilisation` is that of the Erlang queue whose waits are as long."""

    queueing: Queueing
    fleet: Floats
    finishing: Floats
    utilisation: Floats
    p_wait: Floats
    queue_utilisation: Floats

    def during(self, hours: Ints, calls: Floats) -> Congestion:
        """Sum up some hours that have vehicles. `calls` are the judged calls in each, in any unit."""
        # The trace gives hours in which nobody waits some waits too.
        calls = calls + 1e-100
        waiting = calls * (self.p_wait[hours] + 1e-100)
        fleet = self.fleet[hours]
        finishing = self.finishing[hours]
        return Congestion(
            p_wait=float(waiting.sum() / calls.sum()),
            waits=waits_of(self.queueing, waiting, finishing, self.queue_utilisation[hours], fleet),
            utilisation=float(fleet @ self.utilisation[hours] / fleet.sum()),
            finishing=float(waiting @ finishing / waiting.sum()),
        )


class WeeklyQueue:
    """The queue of a fleet of some size in each hour, which gets so many `runs` in each."""

    def __init__(self, queueing: Queueing, runs: Floats, fleet: Ints) -> None:
        self._queueing = queueing
        self._rate = runs / 60
        self._fleet = fleet.astype(np.float64)
        sizes, self._table_of_hour = np.unique(fleet, return_inverse=True)
        self._tables = np.array([_steady_states(max(size, 1), queueing.batch_shares) for size in sizes.tolist()])

    def saturation(self, queued_min: Floats) -> float:
        """Give the week's runs over those that a fleet would finish that always had a queue."""
        return float(self._rate.sum() / (self._fleet / queued_min).sum())

    def follow(self, direct_min: Floats, queued_min: Floats) -> Backlog | None:
        """Give the week that repeats itself, or None if the queue grows from week to week.

        The arguments are each hour's mean length of a run that starts at once, and of one that starts from the queue.
        """
        saturation = self.saturation(queued_min)
        if saturation >= FULL_UTILISATION:
            return None
        start = float(np.interp(saturation, _UTILISATIONS, self._tables[-1, :, _IN_HAND]))
        step_min = 60 / _STEPS_AN_HOUR * 2 / (1 + self._queueing.service_cv**2)
        states = _follow(
            self._tables, self._table_of_hour, self._fleet, self._rate, direct_min, queued_min, step_min, start
        )
        utilisation, p_wait, queue_utilisation, _ = states.T
        service_min = direct_min + p_wait * (queued_min - direct_min)
        # Behind a long queue, all the runs in hand started from it.
        while_full_min = service_min + queue_utilisation * (queued_min - service_min)
        return Backlog(
            self._queueing, self._fleet, self._fleet / while_full_min, utilisation, p_wait, queue_utilisation
        )


def lagged(runs: Floats, service_min: float, queueing: Queueing) -> Floats:
    """Give the modified offered load, as runs an hour: the steady rate that would keep as many of endless units busy.

    It is the equation above with a(L) = L, which is linear, and so is solved by the Fourier transform.
    """
    lag_steps = service_min * (1 + queueing.service_cv**2) / 2 / 60 * _STEPS_AN_HOUR
    by_step = np.repeat(runs, _STEPS_AN_HOUR)
    one_step_back = np.exp(-2j * np.pi * np.fft.rfftfreq(len(by_step)))
    smoothed = np.fft.irfft(np.fft.rfft(by_step) / (1 + lag_steps * (1 - one_step_back)), len(by_step))
    return smoothed.reshape(-1, _STEPS_AN_HOUR).mean(axis=1).clip(0)


def busy_counts(fleet: int, utilisation: Floats, batch_shares: tuple[float, ...]) -> Floats:
    """Give the steady chance of 0, 1, ... N busy units (columns) at some utilisations, with calls in batches.

    The flow down from n busy units equals the flow up past it: n P_n = a Σ_j P_(n-j) P(batch >= j) / E[batch]. The
    idle units must average N - a, which gives the scale.
    """
    at_least = np.cumsum(batch_shares[::-1])[::-1]
    load = fleet * utilisation
    chance = np.zeros((len(load), fleet + 1))
    chance[:, 0] = 1
    for busy in range(1, fleet):
        below = chance[:, busy - 1 :: -1][:, : len(at_least)]
        chance[:, busy] = load / busy * (below @ at_least[: below.shape[1]]) / at_least.sum()
        # In a large fleet the terms would overflow.
        chance /= chance[:, busy : busy + 1].clip(1)
    chance *= ((fleet - load) / (chance @ np.arange(fleet, -1, -1)))[:, None]
    chance[:, fleet] = (1 - chance.sum(axis=1)).clip(0)
    return chance


# The columns of a table of steady states.
_UTILISATION, _P_WAIT, _QUEUE_UTILISATION, _IN_HAND = range(4)


@lru_cache(256)
def _steady_states(fleet: int, batch_shares: tuple[float, ...]) -> Floats:
    """Tabulate the M^X/M/N queue. L follows from the balance of the mean square of the runs in hand."""
    chance = busy_counts(fleet, _UTILISATIONS, batch_shares)
    load = fleet * _UTILISATIONS
    sizes = np.arange(1, len(batch_shares) + 1)
    burst = (1 + (sizes**2 @ batch_shares) / (sizes @ batch_shares)) / 2
    busy = np.arange(fleet + 1)
    in_hand = (load * burst + chance @ (busy * (fleet - busy))) / (fleet - load)
    waiting = (in_hand - load).clip(0)
    p_wait = chance[:, fleet]
    # Where hardly anybody waits, the ratio is only rounding.
    queue_utilisation = np.divide(waiting, waiting + p_wait, out=_UTILISATIONS.copy(), where=p_wait > 1e-9)
    return np.column_stack([_UTILISATIONS, p_wait, queue_utilisation, in_hand])


@kernel(error_model="numpy")
def _follow(
    tables: Floats,
    table_of_hour: Ints,
    fleet: Floats,
    rate: Floats,
    direct_min: Floats,
    queued_min: Floats,
    step_min: float,
    in_hand: float,
) -> Floats:
    """Take implicit Euler steps round the week until it repeats itself. Gives each hour's mean row of its table."""
    states = np.zeros((len(rate), tables.shape[2]))
    week_before = np.full(len(rate), np.inf)
    row = 0
    for elapsed in range(_MOST_HOURS + len(rate)):
        hour = elapsed % len(rate)
        if abs(in_hand - week_before[hour]) < _SETTLED_RUNS:
            break
        week_before[hour] = in_hand
        table = tables[table_of_hour[hour]]
        states[hour] = 0
        capacity = step_min * fleet[hour]
        for _ in range(_STEPS_AN_HOUR):
            # Find the state whose runs in hand, and those that it finishes in a step, add up to all that there are.
            total = in_hand + step_min * rate[hour]
            low = _accounted(table, row, capacity, direct_min[hour], queued_min[hour])
            while low > total and row > 0:
                row -= 1
                low = _accounted(table, row, capacity, direct_min[hour], queued_min[hour])
            high = _accounted(table, row + 1, capacity, direct_min[hour], queued_min[hour])
            while high < total and row < len(table) - 2:
                row += 1
                low = high
                high = _accounted(table, row + 1, capacity, direct_min[hour], queued_min[hour])
            above = min((total - low) / (high - low), 1.0)
            for column in range(table.shape[1]):
                value = table[row, column] + above * (table[row + 1, column] - table[row, column])
                states[hour, column] += value / _STEPS_AN_HOUR
            in_hand = table[row, _IN_HAND] + above * (table[row + 1, _IN_HAND] - table[row, _IN_HAND])
    return states


@kernel(inline="always")
def _accounted(table: Floats, row: int, capacity: float, direct_min: float, queued_min: float) -> float:
    """Give a state's runs in hand, plus those that it finishes in a step, of which the fleet has `capacity` minutes."""
    service_min = direct_min + table[row, _P_WAIT] * (queued_min - direct_min)
    return float(table[row, _IN_HAND] + capacity * table[row, _UTILISATION] / service_min)
