"""Settle each class's pace: from the fit, else against the routes, else against the other classes' drives."""

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.estimation.drive_sample import CannotFit, Sample, Stations
from sirenplan.estimation.driving import SettledDriving, sample_of
from sirenplan.estimation.paces import Paces, pace_effects
from sirenplan.estimation.runs import SHORTEST_DRIVE_MIN, sound_drives
from sirenplan.estimation.spreads import RUNS_FOR_SHAPE, measure_spreads
from sirenplan.model.arrays import Floats
from sirenplan.model.scenario import Task
from sirenplan.model.spread import Spread
from sirenplan.travel.drives import open_router


def class_paces(
    city: City,
    runs: pd.DataFrame,
    classes: int,
    driving: SettledDriving,
    stations: Stations | None,
    *,
    fitted_for_all: bool,
) -> Paces:
    """Give the factors on the settled drive times.

    A fit, new or reused, describes the first class. Assumed drive times describe the quickest, and a log with
    enough runs from stations gives their spread. With `fitted_for_all`, the fit's paces hold for runs without a
    station too.
    """
    shape = (classes, len(city.type_names))
    if max(shape) == 1 and driving.source != "assumed":
        return Paces(np.ones(shape))
    by_routes = driving.paces or _against_routes(city, runs, classes, driving, stations)
    factors = np.ones(shape) if by_routes is None else by_routes.factors.copy()
    for vehicle_type in range(shape[1]):
        own = runs[runs["vehicle_type"] == vehicle_type]
        is_fitted = fitted_for_all and not city.roaming[vehicle_type]
        if by_routes is None or (own["station"].isna().all() and not is_fitted):
            factors[:, vehicle_type] = _against_each_other(own, classes)
    return Paces(factors, by_routes.spreads if by_routes else {})


def _against_routes(
    city: City, runs: pd.DataFrame, classes: int, driving: SettledDriving, stations: Stations | None
) -> Paces | None:
    if stations is None:
        return None
    try:
        sample = sample_of(city, runs, stations, classes, notes=[])
    except CannotFit:
        return None
    router = open_router(stations.streets.network, driving.values)
    route_min = router.profile(*router.paired_routes(sample.stations, sample.calls, sample.station))
    own = sample.from_station & (route_min > 0)
    log_ratio = np.log(sample.minutes[own] / route_min[own])
    effects = pace_effects(log_ratio, sample.call_class[own], sample.vehicle_type[own], sample.shape)
    if driving.source != "assumed":
        return Paces(np.exp(effects))
    spreads = _logged_spreads(sample, route_min, effects) if own.sum() >= RUNS_FOR_SHAPE else {}
    most_used = np.bincount(sample.vehicle_type[own]).argmax()
    return Paces(np.exp(effects - effects[:, most_used].min()), spreads)


def _logged_spreads(sample: Sample, route_min: Floats, effects: Floats) -> dict[Task, Spread]:
    """Measure how each class's drives vary around their own median. The routes need only be in proportion to that."""
    median_min = route_min.clip(SHORTEST_DRIVE_MIN) * np.exp(effects[sample.call_class, sample.vehicle_type])
    median_min *= np.median((sample.minutes / median_min)[sample.from_station])
    common, unlike = measure_spreads(sample, np.log(sample.minutes / median_min), median_min, sample.for_median)
    return dict.fromkeys(map(Task._make, np.ndindex(sample.shape)), common) | unlike


def _against_each_other(runs: pd.DataFrame, classes: int) -> Floats:
    """Compare the classes' drives of one type, wherever they started. The quickest class has the pace 1."""
    minutes = sound_drives(runs)
    # A call that waited got its vehicle from anywhere, and a further vehicle comes from farther away.
    own = np.isfinite(minutes) & runs["found_free"].to_numpy()
    own &= ~runs.sort_values("on_scene").duplicated("incident").reindex(runs.index).to_numpy()
    call_class = runs["call_class"].to_numpy()[own]
    effects = pace_effects(np.log(minutes[own]), call_class, np.zeros_like(call_class), (classes, 1))[:, 0]
    return np.exp(effects - effects.min())
