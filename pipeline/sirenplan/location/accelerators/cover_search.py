"""Local searches that give the covering models a good plan to start from: annealing, and row weighting.

Both keep, move by move, each zone's vehicles in reach and what one more vehicle would earn at each site. So a move
costs only a pass over the zones that it touches, and over their sites.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirenplan.compiled import kernel
from sirenplan.location.accelerators.moves import may_add, slack_of
from sirenplan.location.coverage import Coverage, CoverLists
from sirenplan.location.limits import Limits, Rules
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints

_FIRST_TEMPERATURE = 0.02
"""As a share of what a vehicle earns."""
_COOLING = 50
"""The first temperature over the last."""
_COLD_SWEEPS = 4
"""Sweeps at zero temperature, which end the run in a local optimum."""
_LARGEST_NOISE = 8
"""A Gumbel variate exceeds this once in 3,000 draws, so none is drawn for a site that would need more to win."""
_WORK_BETWEEN_CLOCK_CHECKS = 5e7
"""Work is counted in updates of a site's marginal gain."""

_LONG_AGO = -9
"""The step at which a site counts as last swapped, before its first swap."""


class _Tally(NamedTuple):
    """A plan's running totals. A zone's k-th vehicle in reach earns `gains[zone, k]`, whose last column is zero.

    `in_reach` counts each zone's vehicles. `marginal_gain` is what one more vehicle would earn at each site.
    """

    gains: Floats
    in_reach: Ints
    marginal_gain: Floats


def anneal(coverage: Coverage, limits: Limits, x: Ints, request: Request, sweeps: int) -> Ints:
    """Improve a plan by simulated annealing, and give the best plan met.

    Each step lifts a vehicle, and puts it down at a site drawn with a chance in proportion to
    exp(marginal gain / temperature): the heat-bath rule. A sweep is one step for each vehicle.
    """
    fleet = int(x.sum())
    if not coverage.covers.any() or fleet == limits.lower.sum():
        return x
    temperatures = _cooling_schedule(coverage, x, sweeps)
    # The kernel cannot read the clock, so the schedule is run in chunks.
    step_work = (coverage.covers.sum(axis=0) ** 2.0).sum() / len(x) + len(x)
    chunks = min(int(len(temperatures) * step_work / _WORK_BETWEEN_CLOCK_CHECKS) + 1, len(temperatures))
    current = x.copy()
    best = x
    best_value = -np.inf
    for index, chunk in enumerate(np.array_split(temperatures, chunks)):
        if index > 0 and request.seconds_left() <= 0:
            break
        seed = request.seed + sweeps + index
        found, value = _anneal(coverage.lists, coverage.search_gains, current, limits.rules, chunk, seed)
        if value > best_value:
            best = found
            best_value = value
    return best


def cover_all(coverage: Coverage, start: Ints, steps: int, seed: int) -> Ints | None:
    """Look for as many sites as in `start` that cover every zone once. Gives None if `steps` swaps find none."""
    x = start.copy()
    return x if _row_weighting(coverage.lists, x, steps, seed) else None


def _cooling_schedule(coverage: Coverage, x: Ints, sweeps: int) -> Floats:
    """Give each step's temperature, in the objective's units. It falls geometrically, and then to zero."""
    fleet = int(x.sum())
    # One level more than the plan reaches is counted, so that a plan that earns nothing yet has a scale too.
    counted = np.arange(coverage.gains.shape[1]) <= coverage.in_reach(x)[:, None]
    scale = (coverage.gains * counted).sum() / fleet
    if scale == 0:
        scale = coverage.search_gains.max()
    cooling = np.geomspace(_FIRST_TEMPERATURE, _FIRST_TEMPERATURE / _COOLING, sweeps * fleet)
    return scale * np.r_[cooling, np.zeros(_COLD_SWEEPS * fleet)]


@kernel()
def _shift(lists: CoverLists, tally: _Tally, site: int, step: int) -> float:
    """Add a vehicle to the tally (`step` 1) or lift one (-1), and give the change in the objective."""
    site_start, site_zones, zone_start, zone_sites = lists
    gains, in_reach, marginal_gain = tally
    last_level = gains.shape[1] - 1
    change = 0.0
    for zone in site_zones[site_start[site] : site_start[site + 1]]:
        # What the zone's next vehicle would earn, before and after.
        before = gains[zone, min(in_reach[zone], last_level)]
        after = gains[zone, min(in_reach[zone] + step, last_level)]
        in_reach[zone] += step
        change += before if step > 0 else -after
        if after != before:
            for other in zone_sites[zone_start[zone] : zone_start[zone + 1]]:
                marginal_gain[other] += after - before
    return change


@kernel()
def _anneal(
    lists: CoverLists, gains: Floats, x: Ints, rules: Rules, temperatures: Floats, seed: int
) -> tuple[Ints, float]:
    """Take one step at each temperature, changing `x` in place. Gives the best plan met, and its value."""
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator)
    tally = _Tally(gains, np.zeros(len(gains), np.int64), np.zeros(len(x)))
    for site in range(len(x)):
        for zone in lists.site_zones[lists.site_start[site] : lists.site_start[site + 1]]:
            tally.marginal_gain[site] += gains[zone, 0]

    # The sites of the vehicles that no lower limit holds in place.
    movable = np.empty(x.sum() - rules.lower.sum(), np.int64)
    listed = 0
    value = 0.0
    for site in range(len(x)):
        for seat in range(x[site]):
            value += _shift(lists, tally, site, 1)
            if seat >= rules.lower[site]:
                movable[listed] = site
                listed += 1

    best = x.copy()
    best_value = value
    for step, temperature in enumerate(temperatures):
        vehicle = (step + seed) % len(movable)
        origin = movable[vehicle]
        x[origin] -= 1
        value += _shift(lists, tally, origin, -1)
        site = _draw_site(tally.marginal_gain, x, rules, temperature, origin)
        movable[vehicle] = site
        x[site] += 1
        value += _shift(lists, tally, site, 1)
        if value > best_value:
            best = x.copy()
            best_value = value
    return best, best_value


@kernel(inline="always")
def _draw_site(marginal_gain: Floats, x: Ints, rules: Rules, temperature: float, origin: int) -> int:
    """Draw an allowed site by the heat-bath rule, as the one whose gain is greatest after adding Gumbel noise."""
    slack = slack_of(x, rules)
    chosen = origin
    highest = -np.inf
    for site in range(len(x)):
        if marginal_gain[site] + _LARGEST_NOISE * temperature > highest and may_add(x, site, rules, slack):
            # Kept strictly between 0 and 1, so that both logarithms are finite.
            uniform = 1 - np.random.random() * (1 - 1e-12) - 1e-13  # noqa: NPY002
            noisy_gain = marginal_gain[site] - temperature * np.log(-np.log(uniform))
            if noisy_gain > highest:
                highest = noisy_gain
                chosen = site
    return chosen


@kernel()
def _row_weighting(lists: CoverLists, x: Ints, steps: int, seed: int) -> bool:
    """Swap sites in `x` until all zones are covered, and tell whether they are (Gao, Yao, Weise and Li).

    A zone's weight grows by 1 in each step that it spends uncovered, which drives the search out of local optima.
    Each step brings in a site for a random uncovered zone, and drops the site whose loss weighs least.
    """
    np.random.seed(seed)  # noqa: NPY002
    zones = len(lists.zone_start) - 1
    # A zone's first vehicle earns its weight, and any other nothing.
    tally = _Tally(np.zeros((zones, 2)), np.zeros(zones, np.int64), np.zeros(len(x)))
    for site in range(len(x)):
        if x[site]:
            _shift(lists, tally, site, 1)
    for zone in range(zones):
        # The uncovered zones get their first weight in the first step.
        if tally.in_reach[zone] > 0:
            tally.gains[zone, 0] = 1
    swapped_at = np.full(len(x), _LONG_AGO)
    uncovered = np.empty(zones, np.int64)
    for step in range(steps):
        count = _weigh_uncovered(lists, tally, uncovered)
        if count == 0:
            return True
        zone = uncovered[int(np.random.random() * count)]  # noqa: NPY002
        candidates = lists.zone_sites[lists.zone_start[zone] : lists.zone_start[zone + 1]]
        entering = _entering_site(candidates, tally.marginal_gain, swapped_at, step)
        _shift(lists, tally, entering, 1)
        leaving = _leaving_site(lists, tally, x, swapped_at, step, entering)
        _shift(lists, tally, leaving, -1)
        x[entering] += 1
        x[leaving] -= 1
        swapped_at[entering] = step
        swapped_at[leaving] = step
    return False


@kernel(inline="always")
def _weigh_uncovered(lists: CoverLists, tally: _Tally, uncovered: Ints) -> int:
    """Add 1 to the weight of each uncovered zone. Lists them at the start of `uncovered`, and gives their number."""
    weight, in_reach, marginal_gain = tally
    count = 0
    for zone in range(len(in_reach)):
        if in_reach[zone] == 0:
            weight[zone, 0] += 1
            uncovered[count] = zone
            count += 1
            for site in lists.zone_sites[lists.zone_start[zone] : lists.zone_start[zone + 1]]:
                marginal_gain[site] += 1
    return count


@kernel(inline="always")
def _entering_site(candidates: NDArray[np.int32], marginal_gain: Floats, swapped_at: Ints, step: int) -> int:
    """Prefer a site that the last step did not swap, then the greatest gain, then the longest unswapped."""
    chosen = -1
    best = (False, -np.inf, 0)
    for site in candidates:
        preference = (swapped_at[site] < step - 1, marginal_gain[site], -swapped_at[site])
        if preference > best:
            chosen = site
            best = preference
    return chosen


@kernel(inline="always")
def _leaving_site(lists: CoverLists, tally: _Tally, x: Ints, swapped_at: Ints, step: int, entering: int) -> int:
    """Choose the site in `x` that alone covers the least weight. With `x` empty, `entering` leaves again."""
    weight, in_reach, _ = tally
    chosen = entering
    least = np.inf
    for site in range(len(x)):
        if x[site]:
            # Ties go to the longest unswapped, and the site that the last step brought in is tabu.
            loss = 1e-9 * swapped_at[site]
            if swapped_at[site] == step - 1:
                loss += 1e9
            for zone in lists.site_zones[lists.site_start[site] : lists.site_start[site + 1]]:
                loss += weight[zone, 0] * (in_reach[zone] == 1)
            if loss < least:
                chosen = site
                least = loss
    return chosen
