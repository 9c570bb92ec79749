"""One step of the hypercube approximation: from the stations' busy shares to their next values.

The approximation replaces the chance of every state by one unknown for each station i, the busy share r_i of its
s_i units, and one for the fleet of N units, the offered load a. docs/derivation.md derives what follows.

1. The number of busy units is taken to be that of Erlang's M/M/N system with load a: P_0, ..., P_N.
2. If all units were alike, z of them would all be busy, while some other unit is free, with the chance

       B(z) = sum over n = z ... N - 1 of  P_n  prod over u < z of (n - u) / (N - u).

3. Let (k) be a zone's k-th choice, z_k the units in its first k choices, and r the fleet's mean busy share. Were
   stations independent, (k) would answer with the chance that it has a free unit and all before it are full.
   Larson's (1975) correction factor Q_k is what makes that product right for a fleet whose units are alike. For
   several units a station it is, after Budge, Ingolfsson and Erkut,

       f_k = Q_k  (1 - r_(k)^s_(k))  prod over l < k of r_(l)^s_(l),
       Q_k = (B(z_(k-1)) - B(z_k)) / (r^z_(k-1) (1 - r^s_(k))).

4. By Little's law a station's busy units equal the work that it takes. With call rates lambda_j, and Jarvis's (1985)
   service times tau_ij by station and zone,

       s_i r_i = V_i (1 - r_i^s_i) + U_i,    where  V_i (1 - r_i^s_i) = sum over j of lambda_j f_ij tau_ij

   and U_i is the work that it takes from the queue. V_i is held fixed, and this is solved for the next r_i.
5. The next load is the total call rate times the mean service time of the calls that are answered.

A *guess* holds the unknowns in a form that has no bounds to overstep: the log-odds of each r_i, and then log a.
Terms such as 1e-300 only keep 0 / 0 from arising where a station gets no calls or a chance underflows.
"""

from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.preferences import PreferenceLists
from sirenplan.evaluation.hypercube.system import FULL_UTILISATION, LEAST_SERVICE_TIME
from sirenplan.model.arrays import Floats, Ints

NO_SHARES = np.zeros((0, 0))
"""Given to `step` as `direct` where the dispatch shares are not wanted."""

LOG_ODDS_RANGE = (-60.0, 30.0)
"""Bounds on a guess. Within them a busy share is neither 0 nor 1 in floating point."""

_BUSIEST_START = 0.9
"""The highest busy share of a first guess. Where calls are lost, the load may be far more than the fleet."""

_LEAST_SHARE = 1e-25
_MOST_SHARE = 1 - 1e-12
_MOST_NEWTON_STEPS = 100
_NEWTON_TOLERANCE = 1e-15
_SHIFT_STEPS = 3

# These let the compiler fuse a product with a sum and compare without regard to NaN, but reorder no sum.
_FAST_MATH = {"contract", "nnan", "nsz"}


class Step(NamedTuple):
    """What a guess implies.

    Attributes
    ----------
    following
        The next guess.
    busy_count
        P_n: the chance of 0, 1, ... busy units.
    delayed
        The share of all calls that each station answers from the queue.
    """

    following: Floats
    busy_count: Floats
    delayed: Floats


class _Correction(NamedTuple):
    """The factors of f_k, grouped so that none underflows in a fleet of hundreds, as r^z would.

    f_k = (B(z_(k-1)) - B(z_k)) * free_ratio[(k)] * prod over l < k of full_ratio[(l)]

    Attributes
    ----------
    all_busy, inverse_all_busy
        B(z) and 1 / B(z), for z = 0 ... N.
    has_free
        1 - r_i^s_i: the chance that a station has a free unit.
    full_ratio, free_ratio
        The chance that a station is full, and that it is not, each over what it would be at the mean busy share.
    """

    all_busy: Floats
    inverse_all_busy: Floats
    has_free: Floats
    full_ratio: Floats
    free_ratio: Floats


def first_guess(load: float, stations: int, units: int) -> Floats:
    """Guess that all of a fleet's units are equally busy."""
    share = min(load / units, _BUSIEST_START)
    return np.append(np.full(stations, np.log(share / (1 - share))), np.log(load))


def inverse_slope(log_odds: Floats) -> Floats:
    """Give the change in log-odds for each unit of change in the share r, which is 1 / (r (1 - r))."""
    return 2 + 2 * np.cosh(log_odds)


@kernel(error_model="numpy")
def step(lists: PreferenceLists, queue: bool, guess: Floats, negligible: float, direct: Floats) -> Step:
    """Map a guess to the next.

    Parameters
    ----------
    queue
        Whether calls that find every unit busy wait. Otherwise they are lost.
    negligible
        The rest of a preference list is passed over once it would answer less than this share of the list's calls.
    direct
        Zones x stations, all zero, to be filled with the dispatch shares f; or `NO_SHARES`.
    """
    units = lists.units
    fleet = units.sum()
    total_rate = lists.rate.sum()
    load = np.exp(guess[-1])
    if queue:
        # A guess may be overloaded on the way to a solution that is not.
        load = min(load, fleet * FULL_UTILISATION)
    busy_count = _erlang_distribution(load, fleet, queue)

    correction = _correction(units, guess, busy_count)
    work, calls = _answer_at_once(lists, correction, negligible, direct)

    waiting_calls = busy_count[-1] * total_rate if queue else 0.0
    delayed = _share_the_queue(lists, waiting_calls, work, calls)

    offered = np.empty(len(units))
    queued_work = np.empty(len(units))
    for station in range(len(units)):
        offered[station] = work[station] / max(correction.has_free[station], 1e-300)
        queued_work[station] = delayed[station] * total_rate * lists.queued_service_time[station]
    all_work = work.sum() + queued_work.sum()

    following = np.empty(len(guess))
    for station in range(len(units)):
        share = _busy_share(units[station], offered[station], queued_work[station])
        following[station] = np.log(share / (1 - share))
    _shift_to_total(following[:-1], units, all_work)
    mean_service = max(all_work / max(calls.sum() + waiting_calls, 1e-300), LEAST_SERVICE_TIME)
    following[-1] = np.log(total_rate * mean_service)
    return Step(following, busy_count, delayed)


@kernel(error_model="numpy")
def _erlang_distribution(load: float, fleet: int, queue: bool) -> Floats:
    """Give P_n, in proportion to a^n / n!. With a queue, P_N includes its tail: a factor of 1 / (1 - a / N)."""
    # Logarithms, since a^n / n! overflows in a large fleet.
    log_weight = np.zeros(fleet + 1)
    for busy in range(1, fleet + 1):
        log_weight[busy] = log_weight[busy - 1] + np.log(load / busy)
    if queue:
        log_weight[-1] -= np.log1p(-load / fleet)
    largest = log_weight.max()
    chance = np.empty(fleet + 1)
    total = 0.0
    for busy in range(fleet + 1):
        chance[busy] = np.exp(log_weight[busy] - largest)
        total += chance[busy]
    for busy in range(fleet + 1):
        chance[busy] /= total
    return chance


@kernel(fastmath=_FAST_MATH, error_model="numpy")
def _correction(units: Ints, guess: Floats, busy_count: Floats) -> _Correction:
    """Work out the factors of the dispatch shares that all zones have in common."""
    fleet = len(busy_count) - 1
    mean_share = 1e-300
    for busy in range(1, fleet + 1):
        mean_share += busy_count[busy] * busy / fleet

    # term[n] is the n-th term of B(asked). Asking one more unit multiplies it by that unit's chance of being busy.
    all_busy = np.zeros(fleet + 1)
    term = busy_count[:fleet].copy()
    for asked in range(fleet):
        for busy in range(asked, fleet):
            all_busy[asked] += term[busy]
            term[busy] *= (busy - asked) / (fleet - asked)
    inverse_all_busy = np.empty(fleet + 1)
    for asked in range(fleet + 1):
        inverse_all_busy[asked] = 1 / (all_busy[asked] + 1e-300)

    has_free = np.empty(len(units))
    full_ratio = np.empty(len(units))
    free_ratio = np.empty(len(units))
    for station, size in enumerate(units):
        share = 1 / (1 + np.exp(-guess[station]))
        has_free[station] = 1 - share**size
        full_ratio[station] = min((share / mean_share) ** size, 1e100)
        free_ratio[station] = has_free[station] / max(-np.expm1(size * np.log(mean_share)), 1e-300)
    return _Correction(all_busy, inverse_all_busy, has_free, full_ratio, free_ratio)


@kernel(fastmath=_FAST_MATH, error_model="numpy")
def _answer_at_once(
    lists: PreferenceLists, correction: _Correction, negligible: float, direct: Floats
) -> tuple[Floats, Floats]:
    """Go down every preference list. Gives the work that each station takes at once, and its rate of such calls.

    Nearly all of the approximation's time is spent here. Unsigned indices spare Numba its check for negative ones.
    """
    order = lists.order
    all_busy = correction.all_busy
    sizes = lists.units.astype(np.uint64)
    work = np.zeros(len(sizes))
    calls = np.zeros(len(sizes))
    share = np.empty(len(sizes))
    for row in range(len(order)):
        places = lists.length[row]
        units_asked = np.uint64(0)
        answered = 0.0
        # A call gets as far as the next place, while some unit is free, with the chance `ratios * busy_before`.
        ratios = 1.0
        busy_before = all_busy[0]
        for place in range(places):
            station = order[row, place]
            units_asked += sizes[station]
            busy_after = all_busy[units_asked]
            found = ratios * ((busy_before - busy_after) * correction.free_ratio[station])
            share[place] = found
            answered += found
            # However busy a neighbourhood is, passing a station is no likelier than getting to it.
            most = busy_before * correction.inverse_all_busy[units_asked]
            ratio = correction.full_ratio[station]
            ratios *= ratio if ratio < most else most
            busy_before = busy_after
            # Testing at every fourth place is enough, and cheaper.
            if place & np.uint64(3) == 3 and ratios * busy_before < negligible * answered:
                places = place + np.uint64(1)
                break

        # A zone that may ask every station is answered at once whenever a unit is free, so its shares are scaled to
        # add up to B(0) = 1 - P_N. For a shorter list that is only a ceiling.
        scale = all_busy[0] / (answered + 1e-300)
        if lists.length[row] != len(sizes):
            scale = min(scale, 1.0)
        scale *= lists.weight[row]

        zone = np.uint64(lists.zone[row])
        scaled_rate = scale * lists.rate[zone]
        for place in range(places):
            station = order[row, place]
            rate = share[place] * scaled_rate
            calls[station] += rate
            work[station] += rate * lists.service_time[row, place]
        if len(direct):
            for place in range(places):
                direct[zone, order[row, place]] += share[place] * scale
    return work, calls


@kernel(error_model="numpy")
def _share_the_queue(lists: PreferenceLists, waiting_calls: float, work: Floats, calls: Floats) -> Floats:
    """Give the share of all calls that each station answers from the queue, which `waiting_calls` is the rate of.

    A waiting call goes to the first unit that finishes, so stations share the queue in proportion to s_i over their
    mean service time. That mean is over their `calls` answered at once, which bring `work`, and those from the
    queue, which for this purpose are shared by s_i alone.
    """
    fleet = lists.units.sum()
    delayed = np.empty(len(work))
    for station, size in enumerate(lists.units):
        from_queue = waiting_calls / fleet * size
        all_calls = calls[station] + from_queue + 1e-200
        all_work = work[station] + from_queue * lists.queued_service_time[station] + 1e-200
        delayed[station] = size * all_calls / all_work
    scale = waiting_calls / delayed.sum() / lists.rate.sum()
    for station in range(len(delayed)):
        delayed[station] *= scale
    return delayed


@kernel()
def _busy_share(size: int, offered: float, queued_work: float) -> float:
    """Solve s r = V (1 - r^s) + U for a station's busy share r, given its `size` s, `offered` V and `queued_work` U.

    The left side less the right is rising and convex in r, so Newton's method comes down to the root from any point
    above it, such as (V + U) / s.
    """
    share = min((offered + queued_work) / size, 1.0)
    for _ in range(_MOST_NEWTON_STEPS):
        excess = size * share - offered * (1 - share**size) - queued_work
        slope = size + offered * size * share ** (size - 1)
        fall = excess / slope
        share -= max(fall, 0.0)
        if fall < _NEWTON_TOLERANCE * share:
            break
    return min(max(share, _LEAST_SHARE), _MOST_SHARE)


@kernel()
def _shift_to_total(log_odds: Floats, units: Ints, all_work: float) -> None:
    """Shift all log-odds alike, in place, so that the busy units add up to `all_work`.

    They must do so at the fixed point, where the shift is zero. Unlike scaling the shares, a shift keeps each below
    1. It is found by a few Newton steps of at most 1.
    """
    for _ in range(_SHIFT_STEPS):
        busy = 0.0
        slope = 0.0
        for station in range(len(units)):
            share = 1 / (1 + np.exp(-log_odds[station]))
            busy += units[station] * share
            slope += units[station] * share * (1 - share)
        log_odds += min(max((all_work - busy) / (slope + 1e-300), -1.0), 1.0)
