"""Settle each class's pace: from the fit, else against the routes, else against the other classes' drives."""

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.estimation.drive_sample import CannotFit, Stations
from sirenplan.estimation.driving import SettledDriving, sample_of
from sirenplan.estimation.paces import Paces, pace_effects
from sirenplan.estimation.runs import sound_drives
from sirenplan.model.arrays import Floats
from sirenplan.travel.drives import open_router


def class_paces(
    city: City, runs: pd.DataFrame, classes: int, driving: SettledDriving, stations: Stations | None
) -> Paces:
    """Give the factors on the settled drive times.

    A fit, new or reused, describes the first class. Assumed drive times describe the quickest.
    """
    shape = (classes, len(city.type_names))
    if max(shape) == 1:
        return Paces(np.ones(shape))
    by_routes = driving.paces or _against_routes(city, runs, classes, driving, stations)
    factors = np.ones(shape) if by_routes is None else by_routes.factors.copy()
    for vehicle_type in range(shape[1]):
        own = runs[runs["vehicle_type"] == vehicle_type]
        if by_routes is None or own["station"].isna().all():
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
    if driving.source == "assumed":
        most_used = np.bincount(sample.vehicle_type[own]).argmax()
        effects -= effects[:, most_used].min()
    return Paces(np.exp(effects))


def _against_each_other(runs: pd.DataFrame, classes: int) -> Floats:
    """Compare the classes' drives of one type, wherever they started. The quickest class has the pace 1."""
    minutes = sound_drives(runs)
    # A call that waited got its vehicle from anywhere, and a further vehicle comes from farther away.
    own = np.isfinite(minutes) & runs["found_free"].to_numpy()
    own &= ~runs.sort_values("on_scene").duplicated("incident").reindex(runs.index).to_numpy()
    call_class = runs["call_class"].to_numpy()[own]
    effects = pace_effects(np.log(minutes[own]), call_class, np.zeros_like(call_class), (classes, 1))[:, 0]
    return np.exp(effects - effects.min())
