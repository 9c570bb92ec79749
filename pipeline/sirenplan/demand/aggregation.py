"""What is lost by treating a zone's calls as one point (Hillsman and Rhoda's sources A, B and C)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sirenplan.model.arrays import Floats, Ints, sums, within

MEASURES = (
    "true_min",
    "error_min",
    "source_a_min",
    "source_b_min",
    "source_c_min",
    "wrong_station",
    "wrongly_in",
    "wrongly_out",
)


@dataclass(frozen=True)
class Errors:
    """Each of `MEASURES` as a mean over each zone's calls, with the zones' weights."""

    by_zone: dict[str, Floats]
    weight: Floats

    def overall(self) -> dict[str, float]:
        """Average over the calls that are reached. Add the relative error in mean time, and the net one in coverage."""
        total = self.weight.sum() or 1.0
        mean = {name: float(np.nansum(values * self.weight) / total) for name, values in self.by_zone.items()}
        relative = mean["error_min"] / mean["true_min"] if mean["true_min"] > 1e-9 else 0.0
        return {**mean, "mean_error": relative, "coverage_error": mean["wrongly_in"] - mean["wrongly_out"]}


def aggregation_errors(
    zone_min: Floats, call_min: Iterable[Floats], zone: Ints, weight: Floats, site_zone: Ints, limit_min: float
) -> Errors:
    """Score one set of stations on zones and on single calls, with every vehicle free.

    The error is the zone's time less the call's true time, and equals A + B + C. A and B come from driving to
    the zone's point instead of the call, from a station outside (A) or inside (B) the zone. C comes from
    sending the zone's station where another is nearer to the call.

    Parameters
    ----------
    zone_min
        Minutes from each station to each zone's point.
    call_min
        Each station's minutes to every call, one station at a time.
    zone, weight
        Each call's zone and weight.
    site_zone
        The zone in which each station stands, or -1.
    limit_min
        The longest drive that is on time.
    """
    station = zone_min.argmin(axis=0)[zone]
    zoned = zone_min.min(axis=0)[zone]
    own, true = np.empty(len(zone)), np.full(len(zone), np.inf)
    for index, minutes in enumerate(call_min):
        np.minimum(true, minutes, out=true)
        np.copyto(own, minutes, where=station == index)
    # Calls that these stations do not reach have no time, and so no error in it.
    reached = np.isfinite(zoned + own)
    zoned, own, true = (np.where(reached, minutes, 0) for minutes in (zoned, own, true))
    weight = weight * reached
    inside = site_zone[station] == zone
    seems_on_time, is_on_time = within(zoned, limit_min), within(true, limit_min)
    values = (
        true,
        zoned - true,
        (zoned - own) * ~inside,
        (zoned - own) * inside,
        own - true,
        own > true + 1e-9,
        seems_on_time & ~is_on_time,
        is_on_time & ~seems_on_time,
    )
    total = sums(zone, weight, zone_min.shape[1])
    by_zone = {
        name: np.divide(sums(zone, weight * value, len(total)), total, out=np.full(len(total), np.nan), where=total > 0)
        for name, value in zip(MEASURES, values, strict=True)
    }
    return Errors(by_zone, total)
