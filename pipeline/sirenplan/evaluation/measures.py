"""Workload balance and district measures, from any evaluator's dispatch shares."""

from typing import Any

import numpy as np

from sirenplan.model.arrays import Bools, Floats, Ints


def _ratio(part: Any, whole: Any) -> Floats:
    return np.divide(part, whole, out=np.full(np.shape(whole), np.nan), where=whole > 0)


def first_choices(in_district: Bools) -> Floats:
    """Give the dispatch shares of a fleet that is never busy. A zone tied between districts is shared."""
    return in_district / in_district.sum(axis=0).clip(1)


def district_measures(dispatch: Floats, rate: Floats, in_district: Bools, travel: Floats) -> dict[str, Any]:
    """Sum up who answers whom. The matrices are stations x zones."""
    calls = dispatch * rate
    driven, outside = calls * np.where(calls > 0, travel, 0), calls * ~in_district
    belongs = first_choices(in_district)
    by_station, by_district = calls.sum(axis=1), belongs @ calls.sum(axis=0)
    return {
        "out_of_district": float(outside.sum() / calls.sum()),
        "mean_travel": float(driven.sum() / calls.sum()),
        "share_by_unit": by_station / calls.sum(),
        "out_of_district_by_unit": _ratio(outside.sum(axis=1), by_station),
        "out_of_district_by_district": _ratio(belongs @ outside.sum(axis=0), by_district),
        "travel_by_unit": _ratio(driven.sum(axis=1), by_station),
        "travel_by_district": _ratio(belongs @ driven.sum(axis=0), by_district),
        "travel_by_zone": _ratio((dispatch * np.where(dispatch > 0, travel, 0)).sum(axis=0), dispatch.sum(axis=0)),
    }


def imbalance(workload: Floats, units: Ints) -> dict[str, float]:
    """Give the range and the standard deviation of the units' workloads."""
    each = np.repeat(workload, units)
    return {"imbalance": float(np.ptp(each)), "workload_sd": float(each.std())}
