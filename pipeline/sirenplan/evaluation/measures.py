"""Workload balance and district measures, from any evaluator's dispatch shares.

A station's district is the zones that ask it first. The keys of the measures are those of the released outputs, in
which a station is called a unit.
"""

from typing import TypedDict

import numpy as np

from sirenplan.model.arrays import Bools, Floats, Ints

CURVE_STEPS = np.arange(61) / 20
"""The times at which the measure `response_curve` gives the share of calls reached, as multiples of the standard."""


class DistrictMeasures(TypedDict):
    """Who answers whom, over the calls that are answered. A measure of no calls is NaN.

    `out_of_district` is the share of calls answered by a station whose district they are not in, and `travel` is the
    mean drive. `by_unit` is over the calls that each station answers, and `by_district` over those that arise in its
    district. `share_by_unit` is each station's share of all answered calls.
    """

    out_of_district: float
    mean_travel: float
    share_by_unit: Floats
    out_of_district_by_unit: Floats
    out_of_district_by_district: Floats
    travel_by_unit: Floats
    travel_by_district: Floats
    travel_by_zone: Floats


def first_choices(in_district: Bools) -> Floats:
    """Give the dispatch shares of a fleet that is never busy. A zone tied between districts is shared."""
    return in_district / in_district.sum(axis=0).clip(1)


def district_measures(dispatch: Floats, rate: Floats, in_district: Bools, travel: Floats) -> DistrictMeasures:
    """Sum up who answers whom.

    Parameters
    ----------
    dispatch, in_district, travel
        Stations x zones: the share of a zone's calls that a station answers, whether the zone is in its district, and
        its mean drive there. That may be infinite where it answers no calls.
    rate
        Each zone's calls, in any unit.
    """
    calls = dispatch * rate
    driven = calls * np.where(calls > 0, travel, 0)
    outside = calls * ~in_district
    district_share = first_choices(in_district)
    calls_by_station = calls.sum(axis=1)
    calls_by_district = district_share @ calls.sum(axis=0)
    # Not weighted by the rate, so that a zone without calls has a mean drive too.
    driven_by_zone = (dispatch * np.where(dispatch > 0, travel, 0)).sum(axis=0)
    return DistrictMeasures(
        out_of_district=float(outside.sum() / calls.sum()),
        mean_travel=float(driven.sum() / calls.sum()),
        share_by_unit=calls_by_station / calls.sum(),
        out_of_district_by_unit=ratio(outside.sum(axis=1), calls_by_station),
        out_of_district_by_district=ratio(district_share @ outside.sum(axis=0), calls_by_district),
        travel_by_unit=ratio(driven.sum(axis=1), calls_by_station),
        travel_by_district=ratio(district_share @ driven.sum(axis=0), calls_by_district),
        travel_by_zone=ratio(driven_by_zone, dispatch.sum(axis=0)),
    )


def imbalance(workload: Floats, units: Ints) -> dict[str, float]:
    """Give the range and the standard deviation of the units' workloads, from each station's and its count of units."""
    by_unit = np.repeat(workload, units)
    return {"imbalance": float(np.ptp(by_unit)), "workload_sd": float(by_unit.std())}


def ratio(part: Floats, whole: Floats) -> Floats:
    """Divide, with NaN where the whole is zero."""
    return np.divide(part, whole, out=np.full(whole.shape, np.nan), where=whole > 0)
