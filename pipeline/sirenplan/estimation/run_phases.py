"""Measure how some runs go: turnout, the time on scene, the transport and the handover."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from sirenplan.config.calibration import FittedRuns, FittedTransport, Lengths
from sirenplan.config.travel import MOST_FACTOR
from sirenplan.estimation.lengths import DECIMALS, stay_lengths, usual_lengths
from sirenplan.estimation.runs import SHORTEST_DRIVE_MIN, alert_s, busy_minutes, longest_drive_min
from sirenplan.estimation.service import DEFAULT_MIN, ROUTINE_PACE
from sirenplan.estimation.stamps import LEAST_STAMPS, LONGEST_TURNOUT_MIN, minutes_between, shows_phase
from sirenplan.estimation.whereabouts import went_to_hospital
from sirenplan.model.arrays import Bools, Floats

Measured = TypeVar("Measured")


class _Stays(NamedTuple):
    """What follows the arrival. `driven_share` is below 1 if the runs end, on average, before they could arrive."""

    on_scene: Lengths
    transport: FittedTransport | None
    driven_share: float


def first_measured(
    measure: Callable[[pd.DataFrame], Measured | None], pools: Sequence[pd.DataFrame]
) -> Measured | None:
    """Measure something on the first pool of runs that shows it."""
    return next((found for pool in pools if (found := measure(pool)) is not None), None)


def measure_runs(pools: Sequence[pd.DataFrame], *, transport_apart: bool) -> FittedRuns:
    """Measure each phase on the first pool of runs that shows it.

    The pace is the share of the drive that they make, which is 1 unless most are cancelled on the way.

    Parameters
    ----------
    pools
        The runs themselves, and then ever wider sets that hold them. Besides their stamps they have `at_station`,
        `away`, and the routes' minutes `route_min` and `to_hospital_min`.
    transport_apart
        Whether the time from leaving for hospital is kept out of the time on scene.
    """
    at_station = first_measured(lambda runs: _turnout(runs[runs["at_station"]]), pools)
    stays = first_measured(lambda runs: _stays(runs, transport_apart=transport_apart), pools)
    return FittedRuns(
        turnout=at_station or first_measured(_turnout, pools),
        turnout_away=first_measured(lambda runs: _turnout(runs[runs["away"]]), pools) if at_station else None,
        pace=stays.driven_share if stays else 1,
        on_scene=stays.on_scene if stays else None,
        transport=stays.transport if stays else None,
        to_hospital_min=round(
            first_measured(lambda runs: _mean(runs["to_hospital_min"].to_numpy()), pools) or 0, DECIMALS
        ),
    )


def _turnout(runs: pd.DataFrame) -> Lengths | None:
    return usual_lengths(minutes_between(runs, "dispatched", "en_route"), LONGEST_TURNOUT_MIN)


def _stays(runs: pd.DataFrame, *, transport_apart: bool) -> _Stays | None:
    """Split the time for which runs hold their vehicles, so that the parts add up to its mean.

    The simulation drives every run to its scene. So one that was cancelled on the way is taken to arrive after the
    mean time, and its stay is what is left, even if that is negative.
    """
    busy_min = busy_minutes(runs)
    logged_min = (runs["cleared"].to_numpy() - alert_s(runs)) / 60
    if not shows_phase(logged_min, busy_min[np.isfinite(busy_min)]):
        return None
    arrival_min = _arrival_min(runs, busy_min)
    leaves_min = busy_min
    transport = None
    if transport_apart and (found := _transport(runs, busy_min)):
        transport, leaves_min = found

    stay_min = leaves_min - arrival_min
    shortfall_min = max(-float(np.nanmean(stay_min)), 0)
    drive_min = _mean(_sound_minutes(runs, "en_route", "on_scene")) or float(arrival_min.mean())
    driven_share = max(1 - shortfall_min / drive_min, 1 / MOST_FACTOR) if shortfall_min else 1.0
    return _Stays(stay_lengths(stay_min), transport, driven_share)


def _arrival_min(runs: pd.DataFrame, busy_min: Floats) -> Floats:
    """Give the minutes from each alert to the arrival. Where the stamps do not show them, give the mean."""
    minutes = (runs["on_scene"].to_numpy() - alert_s(runs)) / 60
    drive_min = minutes_between(runs, "en_route", "on_scene")
    drive_min = np.where(np.isnan(drive_min), minutes, drive_min)
    sound = (drive_min >= 0) & (drive_min <= longest_drive_min(drive_min)) & (minutes >= 0) & ~(minutes > busy_min)
    if sound.any():
        return np.where(sound, minutes, minutes[sound].mean())
    turnout_min = _mean(_sound_minutes(runs, "dispatched", "en_route"))
    if turnout_min is None:
        turnout_min = DEFAULT_MIN["turnout_min"]
    return np.full(len(runs), turnout_min + (_mean(runs["route_min"].to_numpy()) or 0))


def _transport(runs: pd.DataFrame, busy_min: Floats) -> tuple[FittedTransport, Floats] | None:
    """Measure the runs to hospital, and give the minutes from every run's alert until it leaves the scene."""
    transported = went_to_hospital(runs) & np.isfinite(busy_min)
    route_min = _mean(runs["to_hospital_min"].to_numpy()[transported])
    if transported.sum() < LEAST_STAMPS or not route_min:
        return None
    logged_min = np.where(transported, _sound_minutes(runs, "transport", "hospital"), np.nan)
    is_shown = np.isfinite(logged_min).sum() >= LEAST_STAMPS
    mean_min = float(np.nanmean(logged_min)) if is_shown else ROUTINE_PACE * route_min
    drive_min = np.nan_to_num(logged_min, nan=mean_min)

    left_s = runs["transport"].fillna(runs["hospital"] - 60 * mean_min).to_numpy()
    leaves_min = (left_s - alert_s(runs)) / 60
    in_order: Bools = transported & (leaves_min >= 0) & (leaves_min <= busy_min)
    if in_order.sum() < LEAST_STAMPS:
        return None
    transport = FittedTransport(
        share=round(in_order.sum() / np.isfinite(busy_min).sum(), DECIMALS),
        pace=round(float(np.clip(mean_min / route_min, 1 / MOST_FACTOR, MOST_FACTOR)), DECIMALS),
        handover=stay_lengths((busy_min - leaves_min - drive_min)[in_order]),
    )
    return transport, np.where(in_order, leaves_min, busy_min)


def _sound_minutes(runs: pd.DataFrame, start: str, end: str) -> Floats:
    """Give the minutes of a short phase, or NaN where they run backwards or are far too long.

    If all are about 0, one stamp is a copy of the other, and all are NaN.
    """
    minutes = minutes_between(runs, start, end)
    if not (minutes >= SHORTEST_DRIVE_MIN).any():
        return np.full(len(runs), np.nan)
    return np.where((minutes >= 0) & (minutes <= longest_drive_min(minutes)), minutes, np.nan)


def _mean(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None
