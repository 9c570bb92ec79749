"""Warn where a log's rate of calls, or its times to the scene, drift by more than chance and by enough to matter.

Every figure is an average over the log, so a drift makes it stale. Two pairs of stretches are compared: the last third
with the first, which shows a steady trend, and the last fifth with all before it, which shows a recent turn. Calls of
one day or week share their weather, so chance is judged by how whole days or weeks vary, with Student's t.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from sirenplan.estimation.stamps import STARTS_IN_WORDS, times_to_scene
from sirenplan.logs.clocks import DAY_S
from sirenplan.logs.log import Log
from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.notes import Note, note

_LEAST_DAYS = 21
_WEEKS_FROM_DAYS = 140
"""From this many days on, whole weeks are the unit of chance."""
_SEASONS_BELOW_DAYS = 2 * 365
_SIGNIFICANCE = 0.005
"""Of each of the four comparisons, so that a steady log is warned of about once in fifty."""
_LEAST_RATE_CHANGE = 0.07
_LEAST_TIME_CHANGE = 0.015
"""That moves a share on time by about a point."""
_LEAST_TIMED_CALLS = 100
_CAPPED_SHARE = 0.02


class Drift(NamedTuple):
    """A figure in an earlier and a later stretch of days, each given by its first and last; and the p-value."""

    before: float
    after: float
    earlier: tuple[int, int]
    later: tuple[int, int]
    p_value: float

    @property
    def change(self) -> float:
        """The change, as a share of the figure before."""
        return self.after / self.before - 1

    def in_words(self, unit: str, decimals: int) -> str:
        """Give both figures with their days."""
        earlier, later = (
            " to ".join(str(np.datetime64(day, "D")) for day in days) for days in (self.earlier, self.later)
        )
        return (
            f"from {self.before:.{decimals}f} {unit} ({earlier}) to {self.after:.{decimals}f} ({later}), or by "
            f"{abs(self.change):.0%}"
        )


def trend_notes(log: Log) -> list[Note]:
    """Look at the judged calls of all the log's days, the held-out ones too."""
    spans_s = np.concatenate([each.spans_s for each in (log.exposure, log.held_out_exposure) if each])
    days = np.concatenate([np.arange(np.ceil(start / DAY_S), end // DAY_S) for start, end in spans_s]).astype(np.int64)
    if len(days) < _LEAST_DAYS:
        return []
    calls = log.calls
    day = pd.Index(days).get_indexer(pd.Index(calls["local_s"] // DAY_S).astype(np.int64))
    calls, day = calls[day >= 0], day[day >= 0]
    seasons = " It may be the seasons." if days[-1] - days[0] < _SEASONS_BELOW_DAYS else ""

    notes = []
    counts = sums(day, np.ones(len(day)), len(days))
    if drift := find_drift(days, counts, np.ones(len(days)), _LEAST_RATE_CHANGE):
        text = (
            f"The log has a trend: its calls {'rose' if drift.change > 0 else 'fell'} {drift.in_words('a day', 1)}."
            f"{seasons} Rates are the mean of the fitted days: to plan for another level, set calls.growth."
        )
        notes.append(note("warning", text))

    start, minutes = next(iter(times_to_scene(calls[calls["call_class"] == 0]).items()), ("", np.zeros(0)))
    timed = np.isfinite(minutes)
    if timed.sum() < _LEAST_TIMED_CALLS:
        return notes
    day = day[calls["call_class"] == 0][timed]
    capped_min = minutes[timed].clip(max=np.quantile(minutes[timed], 1 - _CAPPED_SHARE))
    counts = sums(day, np.ones(len(day)), len(days))
    if drift := find_drift(days, sums(day, capped_min, len(days)), counts, _LEAST_TIME_CHANGE):
        text = (
            f"The log has a trend: the mean time from {STARTS_IN_WORDS[start]} to the scene "
            f"{'rose' if drift.change > 0 else 'fell'} {drift.in_words('min', 2)}.{seasons} A fit gives the mean of "
            "its days, so today's shares on time may differ. To fit on recent days alone, give them in calls.observed."
        )
        notes.append(note("warning", text))
    return notes


def find_drift(days: Ints, totals: Floats, sizes: Floats, least_change: float) -> Drift | None:
    """Give the surest change of the ratio of `totals` to `sizes`, which are by day, if there is one that matters."""
    # A stretch with more weekends than another must not differ by that alone.
    weekday = days % 7
    usual = np.bincount(weekday, totals, 7) / np.bincount(weekday, sizes, 7).clip(1)
    totals = totals + sizes * (totals.sum() / sizes.sum() - usual[weekday])

    block = np.arange(len(days)) // (7 if len(days) >= _WEEKS_FROM_DAYS else 1)
    place = (block + 0.5) / (block[-1] + 1)

    def compared(earlier: Bools, later: Bools) -> Drift | None:
        if not (totals[earlier].sum() > 0 and totals[later].sum() > 0):
            return None
        ratios = [float(totals[part].sum() / sizes[part].sum()) for part in (earlier, later)]
        # The variance of a ratio of sums, pooled over the blocks of both stretches.
        misfits = (totals - np.where(later, ratios[1], ratios[0]) * sizes)[earlier | later]
        freedom = len(np.unique(block[earlier | later])) - 2
        size = sizes[earlier | later].sum()
        variance = np.square(np.bincount(block[earlier | later], misfits)).sum() / size * (freedom + 2) / freedom
        error = np.sqrt(variance * (1 / sizes[earlier].sum() + 1 / sizes[later].sum()))
        p_value = float(2 * stdtr(freedom, -abs(ratios[1] - ratios[0]) / max(error, 1e-12)))
        first, second = ((int(days[part][0]), int(days[part][-1])) for part in (earlier, later))
        return Drift(ratios[0], ratios[1], first, second, p_value)

    drifts = [compared(place < 1 / 3, place > 2 / 3), compared(place < 0.8, place >= 0.8)]
    clear = [each for each in drifts if each and each.p_value < _SIGNIFICANCE and abs(each.change) >= least_change]
    return min(clear, key=lambda each: each.p_value, default=None)
