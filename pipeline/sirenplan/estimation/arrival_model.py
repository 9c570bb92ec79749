"""The likelihood of a log's times to the scene, where the log does not show how they split into phases.

A time on a clock is::

    y = wait + delay + m exp(s(m) z),    m = pace (route + fixed)

The wait for a vehicle and the route that it drove are not logged either. A replay of the log's calls gives several
likely pairs for each run, and the run's likelihood is their mean: a simulated likelihood (Lerman and Manski, 1981).
The delay is handling and turnout, as far as the clock counts them. It is told from the drive by not growing with the
route. Routes and times are put on a grid, so that each trial of the parameters takes one small table.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import toeplitz
from scipy.special import ndtri

from sirenplan.estimation.pace_matching import spread_of_slopes
from sirenplan.estimation.scoring import Terms, maximise_likelihood
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.phases import Phase
from sirenplan.model.spread import Spread

_ROUTE_NODES = 72
_SHORTEST_ROUTE_MIN = 0.1
_TIME_BINS = 150
_BINS_TO_MEDIAN = 28
_WILD_SHARE = 1e-3
"""The chance of a time that has nothing to do with its run. It keeps a few wrong stamps from steering the fit."""
_LEVELS = np.array([0.01, 0.03, 0.06, *np.arange(0.1, 0.91, 0.05), 0.93, 0.96, 0.98, 0.99])
"""The shares of all runs are matched at these quantiles."""
_SHARE_WEIGHT = 2.0
"""A gap in one of those shares counts as this many times its sampling error."""
_PHASE_SAMPLES = 2000

# Where each parameter stands in the vector. All are logarithms but `FIXED`, `UNLOGGED` and `DECAY`.
# `UNLOGGED` is the chance that the nearest station was out on work that the log lacks. `DELAY` is the median of each
# unknown phase. The slopes give each spread, as in `spread_of_slopes`.
PACE, FIXED, UNLOGGED, DELAY, DECAY = range(5)
DRIVE_SLOPES = np.arange(5, 11)
DELAY_SLOPES = np.arange(11, 17)
_LEAST = np.r_[np.log(0.1), 0, 0, np.log(0.05), 0, np.full(12, np.log(0.1))]
_MOST = np.r_[np.log(10), 10, 0.4, np.log(60), 0.49, np.full(12, np.log(1.5))]
USUAL = np.r_[0, 0, 0, 0, 0.25, np.full(6, np.log(0.25)), np.full(6, np.log(0.4))]
"""The centre of a weak prior, which decides what a short log cannot."""
_PRIOR_SD = np.r_[0.5, 1.0, 0.1, 0.7, 0.15, np.full(12, 1.2)]
_ROUGHNESS = 0.5
"""The prior standard deviation of the logarithm of the ratio of two neighbouring slopes."""


class Ways(NamedTuple):
    """Ways in which runs may have gone: for each, its `run`, its median drive at a pace of 1, and its wait."""

    run: Ints
    route_min: Floats
    wait_min: Floats


@dataclass(frozen=True, kw_only=True)
class Arrivals:
    """The runs of one class and type.

    Parameters
    ----------
    minutes, likely
        The times of the replayed runs, and the equally likely ways of each.
    next_nearest
        One way for each if the nearest station was out on work that the log lacks. None if the log names the station.
    all_minutes, simulated
        All the log's times, and all the ways that the replay took.
    known_phases, unknown_phases
        The phases on the clock that are measured or set, and the number of the others. Those are taken to be alike.
    """

    minutes: Floats
    likely: Ways
    next_nearest: Ways | None
    all_minutes: Floats
    simulated: Ways
    known_phases: Sequence[Phase]
    unknown_phases: int


def drive_spread(values: Floats) -> Spread:
    """Give how the drives vary."""
    return spread_of_slopes(np.exp(values[DRIVE_SLOPES]), float(values[DECAY]))


def phase_lengths(values: Floats) -> Floats:
    """Give equally likely minutes of each unknown phase."""
    spread = spread_of_slopes(np.exp(values[DELAY_SLOPES]), 0)
    scores = ndtri((np.arange(_PHASE_SAMPLES) + 0.5) / _PHASE_SAMPLES)
    return np.exp(values[DELAY] + spread.size * spread.deviates(scores))


def mean_drives_min(values: Floats, route_min: Floats) -> Floats:
    """Give the mean drive over some routes."""
    return drive_spread(values).mean(np.exp(values[PACE]) * (route_min + values[FIXED]))


class ArrivalModel:
    """Some `Arrivals`, laid out on the grid."""

    def __init__(self, arrivals: Arrivals) -> None:
        self._bin_min = float(np.median(arrivals.all_minutes)) / _BINS_TO_MEDIAN
        longest_min = max(arrivals.likely.route_min.max(), arrivals.simulated.route_min.max(), 1)
        self._log_routes = np.linspace(np.log(_SHORTEST_ROUTE_MIN), np.log(longest_min), _ROUTE_NODES)
        self._unknown_phases = arrivals.unknown_phases
        self._known_delay = np.eye(_TIME_BINS)[0]
        for phase in arrivals.known_phases:
            self._known_delay = np.convolve(self._known_delay, self._on_the_grid(phase.lengths))[:_TIME_BINS]

        self._likely = self._cells(arrivals.likely, arrivals.minutes)
        self._next_nearest = self._likely
        if arrivals.next_nearest is not None:
            self._next_nearest = self._cells(arrivals.next_nearest, arrivals.minutes)

        limits = np.round(np.quantile(arrivals.all_minutes, _LEVELS) / self._bin_min)
        limits = np.unique(limits.clip(1, _TIME_BINS - 1)).astype(np.int64)
        self._shares = np.searchsorted(np.sort(arrivals.all_minutes), limits * self._bin_min) / len(
            arrivals.all_minutes
        )
        levels = self._shares.clip(_LEVELS[0], _LEVELS[-1])
        self._share_errors = np.sqrt(levels * (1 - levels) / len(arrivals.minutes)) / _SHARE_WEIGHT
        self._within_limits = self._cells_within(arrivals.simulated, limits)

    def fit(self, start: Floats, free: Sequence[int], *, match_shares: bool = False) -> Floats:
        """Fit the `free` parameters, and give all values.

        With `match_shares`, the replay as a whole must also be on time as often as the log was, whatever the standard.
        """

        def terms(values: Floats) -> Terms:
            table = self._chances(values).ravel()
            unlogged = values[UNLOGGED]
            chances = self._likely @ table
            if unlogged:
                chances = (1 - unlogged) * chances + unlogged * (self._next_nearest @ table)
            penalties = [(values - USUAL) / _PRIOR_SD]
            penalties += [np.diff(values[slopes]) / _ROUGHNESS for slopes in (DRIVE_SLOPES, DELAY_SLOPES)]
            if match_shares:
                penalties.append((self._within_limits @ table - self._shares) / self._share_errors)
            return Terms(np.log(chances + _WILD_SHARE / _TIME_BINS), np.concatenate(penalties))

        return maximise_likelihood(terms, start.clip(_LEAST, _MOST), free, (_LEAST, _MOST))

    def _chances(self, values: Floats) -> Floats:
        """Give the chance of each bin of times without the wait, by route. The last bin holds all longer times."""
        median_min = np.exp(values[PACE]) * (np.exp(self._log_routes) + values[FIXED])
        edges_min = self._bin_min * np.arange(1, _TIME_BINS + 1, dtype=np.float64)
        drive = np.diff(drive_spread(values).chance(median_min[:, None], edges_min), prepend=0)

        delay = self._known_delay
        phase = self._on_the_grid(phase_lengths(values))
        for _ in range(self._unknown_phases):
            delay = np.convolve(delay, phase)[:_TIME_BINS]
        table = drive @ np.triu(toeplitz(delay))
        table[:, -1] = 1 - table[:, :-1].sum(axis=1)
        return table.clip(0)

    def _on_the_grid(self, lengths_min: Floats) -> Floats:
        """Share each length between the whole numbers of bins on either side, which keeps the mean."""
        below, past = np.divmod((lengths_min / self._bin_min).clip(0, _TIME_BINS), 1)
        index = below.astype(np.int64)
        counts = np.bincount(np.r_[index, index + 1], np.r_[1 - past, past], _TIME_BINS + 2)
        return counts[:_TIME_BINS] / len(lengths_min)

    def _node(self, route_min: Floats) -> Ints:
        log_route = np.log(route_min.clip(_SHORTEST_ROUTE_MIN))
        return np.interp(log_route, self._log_routes, np.arange(_ROUTE_NODES)).round().astype(np.int64)

    def _cells(self, ways: Ways, minutes: Floats) -> sparse.csr_array:
        """Give the matrix that turns the table of chances into each run's likelihood."""
        time_bin = np.floor((minutes[ways.run] - ways.wait_min) / self._bin_min).clip(-1, _TIME_BINS - 1)
        weight = (time_bin >= 0) / np.bincount(ways.run)[ways.run]
        cell = self._node(ways.route_min) * _TIME_BINS + time_bin.clip(0).astype(np.int64)
        return sparse.csr_array((weight, (ways.run, cell)), shape=(len(minutes), _ROUTE_NODES * _TIME_BINS))

    def _cells_within(self, ways: Ways, limits: Ints) -> Floats:
        """Give the matrix that turns the table into the shares of all ways within some numbers of bins."""
        wait_bins = np.round(ways.wait_min / self._bin_min).clip(0, _TIME_BINS - 1).astype(np.int64)
        counts = np.zeros((_ROUTE_NODES, _TIME_BINS))
        np.add.at(counts, (self._node(ways.route_min), wait_bins), 1)
        waits_at_most = counts.cumsum(axis=1) / len(wait_bins)
        within = np.zeros((len(limits), _ROUTE_NODES, _TIME_BINS))
        for row, limit in enumerate(limits):
            # A time in bin j is within the limit if its wait is at most limit - 1 - j bins.
            within[row, :, :limit] = waits_at_most[:, :limit][:, ::-1]
        return within.reshape(len(limits), -1)
