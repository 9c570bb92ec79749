"""Work out where each run of a log started: at the unit's station, or on its way back from the last call."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sirenplan.estimation.runs import SHORTEST_DRIVE_MIN, sound_drives
from sirenplan.estimation.stamps import minutes_between
from sirenplan.model.arrays import Bools, Floats
from sirenplan.roads.network import Spots
from sirenplan.travel.routing import Router

# The drive home is never logged. These bound it, as multiples of the usual drive to a call over the same route.
_SLOWEST_RETURN = 1.75
_QUICKEST_RETURN = 0.8
_PARKING_MIN = 1.0
_UNKNOWN_RETURN_MIN = 5.0
"""The usual drive, where the log shows none."""


@dataclass(frozen=True)
class Geography:
    """The roads, with today's stations and the hospitals on them. There may be none of either."""

    router: Router
    stations: Spots
    hospitals: Spots


def with_whereabouts(runs: pd.DataFrame, geography: Geography | None) -> pd.DataFrame:
    """Add the columns `at_station` and `away`. A run that may have been either is neither.

    `runs` are in the order of their alerts, and have each unit's `station`, or NaN. A run without an idle time, such
    as a unit's first, counts as from its station.
    """
    home_min = pd.Series(_drive_home_min(runs, geography), index=runs.index)
    last_home_min = home_min.groupby(runs["unit"]).shift()
    may_be_out = runs["idle_min"] < _SLOWEST_RETURN * last_home_min + _PARKING_MIN
    return runs.assign(at_station=~may_be_out, away=runs["idle_min"] < _QUICKEST_RETURN * last_home_min)


def from_station_min(runs: pd.DataFrame, geography: Geography, *, inbound: bool = False) -> Floats:
    """Give the route's minutes from each run's station to its call, or back. They are NaN where there is no route."""
    minutes = np.full(len(runs), np.nan)
    known = (runs["station"].notna() & (runs["link"] >= 0)).to_numpy()
    if known.any():
        station = runs["station"].to_numpy()[known].astype(np.int64)
        routes = geography.router.paired_routes(geography.stations, Spots.of(runs[known]), station, inbound=inbound)
        minutes[known] = geography.router.profile(*routes)
    return _without_infinity(minutes)


def nearest_hospital(runs: pd.DataFrame, geography: Geography) -> tuple[Floats, Floats]:
    """Give the position of each run's nearest hospital, and the route's minutes there. Both are NaN without one."""
    hospital = np.full(len(runs), np.nan)
    minutes = np.full(len(runs), np.inf)
    placed = np.flatnonzero(runs["link"] >= 0)
    if len(geography.hospitals):
        scenes = Spots.of(runs.iloc[placed])
        for index, row in enumerate(geography.router.rows(geography.hospitals, scenes, inbound=True)):
            is_nearer = row < minutes[placed]
            hospital[placed[is_nearer]] = index
            minutes[placed[is_nearer]] = row[is_nearer]
    return hospital, _without_infinity(minutes)


def went_to_hospital(runs: pd.DataFrame) -> Bools:
    """Mark the runs that have a stamp of leaving for hospital, or of arriving there."""
    return (runs["transport"].notna() | runs["hospital"].notna()).to_numpy()


def _drive_home_min(runs: pd.DataFrame, geography: Geography | None) -> Floats:
    """Give the minutes from where each run ended to its station, at the log's usual pace to a call."""
    out_min = sound_drives(runs)
    usual_min = float(np.nanmedian(out_min)) if np.isfinite(out_min).any() else _UNKNOWN_RETURN_MIN
    # Without a route, the way back is taken to be the way that the unit came.
    home_min = np.nan_to_num(out_min, nan=usual_min)
    transport_min = np.nan_to_num(minutes_between(runs, "transport", "hospital"), nan=usual_min).clip(0)
    transported = went_to_hospital(runs)
    if geography is None:
        return np.where(transported, np.hypot(home_min, transport_min), home_min)

    route_min = from_station_min(runs, geography, inbound=True)
    ratios = (out_min / route_min.clip(SHORTEST_DRIVE_MIN))[np.isfinite(out_min + route_min)]
    pace = float(np.median(ratios)) if len(ratios) else 1.0
    home_min = np.where(np.isnan(route_min), home_min, pace * route_min)
    by_hospital_min = pace * _from_hospital_min(runs[transported], geography)
    # A hospital that is not known lies in any direction from the scene: at a right angle, on average.
    guessed_min = np.hypot(home_min, transport_min)[transported]
    home_min[transported] = np.where(np.isnan(by_hospital_min), guessed_min, by_hospital_min)
    return home_min


def _from_hospital_min(runs: pd.DataFrame, geography: Geography) -> Floats:
    """Give the route's minutes from each run's nearest hospital to its station, or NaN."""
    minutes = np.full(len(runs), np.nan)
    hospital, _ = nearest_hospital(runs, geography)
    station = runs["station"].to_numpy(np.float64)
    known = np.isfinite(hospital + station)
    if known.any():
        to_stations = geography.router.minutes(geography.hospitals, geography.stations)
        minutes[known] = to_stations[hospital[known].astype(int), station[known].astype(int)]
    return _without_infinity(minutes)


def _without_infinity(minutes: Floats) -> Floats:
    return np.where(np.isinf(minutes), np.nan, minutes)
