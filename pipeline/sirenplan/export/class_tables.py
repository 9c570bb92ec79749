"""The tables of the plans by class of call and by type of vehicle."""

import numpy as np
import pandas as pd

from sirenplan.evaluation.measures import CURVE_STEPS
from sirenplan.export.geography import Geography
from sirenplan.export.overview import Overview
from sirenplan.export.plan_tables import has_class_table, needs_words
from sirenplan.export.results import Results
from sirenplan.export.words import verdict_cell, yes_or_no
from sirenplan.model.performance import Figures
from sirenplan.planning.results import ClassResult

Row = dict[str, object]
"""One row's cells by column. A column that a row lacks is empty there."""

_TIMES = ("on_time", "mean_min", "p90_min")


def plans_by_class(overview: Overview) -> pd.DataFrame:
    """Give a row for each plan and class, where that says more than the table of plans."""
    if not has_class_table(overview):
        return pd.DataFrame()
    plans = [plan for plan in overview.plans.values() if plan.vehicles]
    return pd.DataFrame([{"plan": plan.name, **_class_row(each)} for plan in plans for each in plan.classes])


def _class_row(call_class: ClassResult) -> Row:
    low, high = call_class.on_time_interval or (np.nan, np.nan)
    gain_low, gain_high = call_class.gain_interval or (np.nan, np.nan)
    row: Row = {
        "call_class": call_class.name,
        "needs": needs_words(call_class),
        "calls_per_hour": call_class.calls_per_hour,
        "judged_by_min": call_class.standard_min,
        "clock": call_class.clock,
        "target_share": call_class.target_share or np.nan,
        "meets_target": verdict_cell(call_class.verdict()),
        **times(call_class.figures),
        "on_time": np.nan if call_class.on_time is None else call_class.on_time,
        "method": call_class.figures.method if call_class.figures else None,
        **times(call_class.first_arrival, "first_"),
        **times(call_class.hypercube, "hypercube_"),
        **times(call_class.simulated, "simulated_"),
        "simulated_low": low,
        "simulated_high": high,
        "gain": np.nan if call_class.gain is None else call_class.gain,
        "gain_low": gain_low,
        "gain_high": gain_high,
        **expected_gain_cells(call_class),
    }
    return row | {f"on_time_{name}": figures.on_time for name, figures in call_class.types.items()}


def expected_gain_cells(call_class: ClassResult) -> Row:
    """Give a class's gain over today on new calls, and the ends of its interval."""
    gain = call_class.over_today
    cells = (gain.gain, *gain.interval) if gain else (np.nan,) * 3
    return dict(zip(("expected_gain", "expected_gain_low", "expected_gain_high"), cells, strict=True))


def times(figures: Figures | None, prefix: str = "") -> Row:
    """Give the share on time, the mean and the 90th percentile as cells, which are empty without figures."""
    return {prefix + key: getattr(figures, key, np.nan) for key in _TIMES}


def plans_by_type(results: Results, geography: Geography) -> pd.DataFrame:
    """Give each plan's vehicles of each type, with their mean workload, if there are several types."""
    rows = []
    for name, arrays in geography.plan_arrays.items():
        posts = geography.posts(results.located.plans[name])
        for type_name in posts.several_types:
            counts = posts.by_type[type_name]
            workload = arrays.types[type_name].workload if type_name in arrays.types else None
            row = {
                "plan": name,
                "vehicle_type": type_name,
                "roams": yes_or_no(type_name in posts.roaming),
                "vehicles": int(counts.sum()),
                "sites": np.count_nonzero(counts),
                "workload": np.average(workload, weights=counts) if workload is not None and counts.any() else np.nan,
            }
            rows.append(row)
    return pd.DataFrame(rows)


def response_times(overview: Overview, class_index: int) -> pd.DataFrame:
    """Give each plan's response curve for one class."""
    classes = {name: plan.classes[class_index] for name, plan in overview.plans.items()}
    rows = [
        (name, round(step * each.standard_min, 6), share)
        for name, each in classes.items()
        if each.response_curve
        for step, share in zip(CURVE_STEPS, each.response_curve, strict=True)
    ]
    return pd.DataFrame(rows, columns=["plan", "minutes", "share_reached"])


def response_times_by_class(overview: Overview) -> pd.DataFrame:
    """Give the response curves of all classes, if there are several."""
    if len(overview.classes) == 1:
        return pd.DataFrame()
    tables = [response_times(overview, at).assign(call_class=each.name) for at, each in enumerate(overview.classes)]
    return pd.concat(tables, ignore_index=True)[["plan", "call_class", "minutes", "share_reached"]]
