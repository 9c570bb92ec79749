"""One step of the hypercube approximation: from the stations' busy shares to their next values."""

from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.preferences import PreferenceLists
from sirenplan.model.arrays import Floats, Ints

NO_SHARES = np.zeros((0, 0))
LEAST_LOAD = 1e-12
LOG_ODDS_RANGE = (-60, 30)


class Step(NamedTuple):
    """The next guess, the chance of each number of busy units, and each station's share of calls from the queue."""

    following: Floats
    busy_count: Floats
    delayed: Floats


def first_guess(load: float, stations: int, units: int) -> Floats:
    """Guess that all units are equally busy."""
    share = min(load / units, 0.9)
    return np.append(np.full(stations, np.log(share / (1 - share))), np.log(load))


def inverse_slope(log_odds: Floats) -> Floats:
    """Give the change in log-odds for each unit of change in a share r, which is 1 / (r (1 - r))."""
    return 2 + 2 * np.cosh(log_odds)


@kernel(error_model="numpy")
def step(lists: PreferenceLists, queue: bool, guess: Floats, negligible: float, direct: Floats) -> Step:
    """Map the log-odds of the busy shares, and the log of the load, to their next values.

    Also gives the chance of each number of busy units, and the share of all calls that each station takes from
    the queue. `anywhere` is a station's mean service time for those.
    """
    units, total, total_rate = lists.units, lists.units.sum(), lists.rate.sum()
    anywhere = lists.queued_service_time
    count = _busy_counts(min(np.exp(guess[-1]), total * (1 - 1e-9) if queue else np.inf), total, queue)
    busy, taken, queued = np.empty(len(units)), np.empty(len(units)), np.empty(len(units))
    for station in range(len(units)):
        busy[station] = 1 / (1 + np.exp(-guess[station]))
    offered, work, calls = _offer(lists, busy, count, negligible, direct)
    waits = count[-1] * total_rate * queue
    for station, size in enumerate(units):
        turns = waits / total * size
        taken[station] = size * (calls[station] + turns + 1e-200) / (work[station] + turns * anywhere[station] + 1e-200)
    finishing = taken.sum()
    for station in range(len(units)):
        taken[station] *= waits / finishing / total_rate
        queued[station] = taken[station] * total_rate * anywhere[station]
    all_work = work.sum() + queued.sum()
    following = _busy_odds(units, offered, queued, all_work)
    following[-1] = np.log(total_rate * max(all_work / max(calls.sum() + waits, 1e-300), 1e-12))
    return Step(following, count, taken)


@kernel(error_model="numpy")
def _busy_counts(load: float, total: int, queue: bool) -> Floats:
    """Give Erlang's chance of 0, 1, ... busy units."""
    count = np.zeros(total + 1)
    for busy in range(1, total + 1):
        count[busy] = count[busy - 1] + np.log(load / busy)
    count[-1] -= np.log1p(-load / total) if queue else 0.0
    top, whole = count.max(), 0.0
    for busy in range(total + 1):
        count[busy] = np.exp(count[busy] - top)
        whole += count[busy]
    for busy in range(total + 1):
        count[busy] /= whole
    return count


@kernel(fastmath={"contract", "nnan", "nsz"}, error_model="numpy")
def _offer(
    lists: PreferenceLists, busy: Floats, count: Floats, negligible: float, direct: Floats
) -> tuple[Floats, Floats, Floats]:
    """Give the work offered to each station, and the work and calls that it takes at once.

    `count` is the chance of each number of busy units. `direct`, unless empty, gets the shares, zones x stations.
    """
    zone, weight, order, length, time, rate, units, _ = lists
    total = len(count) - 1
    # all_asked[z] is the chance that z units asked at random are busy, while some unit is free.
    all_asked, term, mean = np.zeros(total + 1), count[:total].copy(), 1e-300
    for asked in range(total):
        mean += count[asked + 1] * (asked + 1) / total
        for number in range(asked, total):
            all_asked[asked] += term[number]
            term[number] *= (number - asked) / (total - asked)
    inverse, free, excess, relative = np.empty(total + 1), busy.copy(), busy.copy(), busy.copy()
    for asked in range(total + 1):
        inverse[asked] = 1 / (all_asked[asked] + 1e-300)
    for station, size in enumerate(units):
        free[station], excess[station] = 1 - busy[station] ** size, min((busy[station] / mean) ** size, 1e100)
        relative[station] = free[station] / max(-np.expm1(size * np.log(mean)), 1e-300)
    work, calls, share = np.zeros(len(units)), np.zeros(len(units)), np.empty(len(units))
    sizes = units.astype(np.uint64)
    for row in range(len(order)):
        # Larson's Q corrects independent stations by how a symmetric fleet departs from independence.
        passed, factor, found, left, used = np.uint64(0), 1.0, 0.0, all_asked[0], length[row]
        for place in range(used):
            station = order[row, place]
            passed += sizes[station]
            after = all_asked[passed]
            part = factor * ((left - after) * relative[station])
            # However busy a neighbourhood is, reaching a station is no likelier than reaching the one before it.
            most = left * inverse[passed]
            factor *= excess[station] if excess[station] < most else most
            share[place], found, left = part, found + part, after
            if place & np.uint64(3) == 3 and factor * left < negligible * found:
                used = place + np.uint64(1)
                break
        # A zone that may ask every unit is answered at once whenever one is free.
        scale = all_asked[0] / (found + 1e-300)
        scale = (scale if length[row] == len(units) else min(scale, 1.0)) * weight[row]
        home = np.uint64(zone[row])
        asking = scale * rate[home]
        for place in range(used):
            station, part = order[row, place], share[place] * asking
            calls[station] += part
            work[station] += part * time[row, place]
        for place in range(used if len(direct) else np.uint64(0)):
            direct[home, order[row, place]] += share[place] * scale
    for station in range(len(units)):
        free[station] = work[station] / max(free[station], 1e-300)
    return free, work, calls


@kernel()
def _busy_odds(units: Ints, offered: Floats, queued: Floats, all_work: float) -> Floats:
    """Solve s r = offered (1 - r^s) + queued for each station's busy share r, and give its log-odds.

    All odds are then shifted alike so that the shares add up to `all_work`, as they must in the end.
    One more entry is left for the load.
    """
    odds = np.zeros(len(units) + 1)
    for station in range(len(units)):
        size, load = units[station], offered[station]
        share = min((load + queued[station]) / size, 1.0)
        for _ in range(100):  # Newton's method, which comes down from above
            fall = (size * share - load * (1 - share**size) - queued[station]) / (
                size + load * size * share ** (size - 1)
            )
            share -= max(fall, 0.0)
            if fall < 1e-15 * share:
                break
        share = min(max(share, 1e-25), 1 - 1e-12)
        odds[station] = np.log(share / (1 - share))
    for _ in range(3):
        busy = spread = 0.0
        for station in range(len(units)):
            share = 1 / (1 + np.exp(-odds[station]))
            busy, spread = busy + units[station] * share, spread + units[station] * share * (1 - share)
        odds += min(max((all_work - busy) / (spread + 1e-300), -1.0), 1.0)
    return odds
