"""Estimate from a log's runs how each class of call is served by each type of vehicle."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sirenplan.config.calibration import (
    Estimates,
    FittedClass,
    FittedNeed,
    FittedRuns,
    FittedSpread,
    FittedVehicle,
)
from sirenplan.config.city import City
from sirenplan.config.travel import MOST_FACTOR
from sirenplan.estimation.call_figures import LoggedClass
from sirenplan.estimation.handling import call_handling, found_free
from sirenplan.estimation.lengths import DECIMALS
from sirenplan.estimation.needs import is_needed, sent_shares, vehicles_by_call
from sirenplan.estimation.paces import Paces
from sirenplan.estimation.priorities import queue_places
from sirenplan.estimation.run_phases import first_measured, measure_runs
from sirenplan.estimation.whereabouts import Geography, from_station_min, nearest_hospital, with_whereabouts
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.scenario import Task

_LEAST_ROUTINE_RATIO = 1.15
"""A class whose drives take this many times the quickest's is taken to drive without lights and siren."""
_MOST_TRANSPORT_RATIO = 1.8
"""Transports that seem slower than this, against the quickest class, go to other hospitals than the nearest."""


def marked_runs(city: City, runs: pd.DataFrame, needs: Ints, geography: Geography | None) -> pd.DataFrame:
    """Give the runs that count as work, with the columns `at_station`, `away`, `found_free`, `judged` and `needed`.

    `runs` have each unit's `station`, and `needs` is classes x types.
    """
    runs = with_whereabouts(runs, geography)
    runs = runs.assign(found_free=found_free(runs, city.roaming))
    runs = runs[runs["call_class"] >= 0].reset_index(drop=True)
    return runs.assign(judged=runs["call_class"] < len(city.class_services()), needed=is_needed(runs, needs))


def estimate_service(
    city: City,
    runs: pd.DataFrame,
    classes: Sequence[LoggedClass],
    needs: Ints,
    paces: Paces,
    geography: Geography | None,
) -> Estimates:
    """Measure every class and type.

    Parameters
    ----------
    runs
        As `marked_runs` gives them.
    needs
        The vehicles that a call needs, as classes x types.
    geography
        With the settled driving values, against which the transports are measured.
    """
    runs = runs.assign(route_min=np.nan, to_hospital_min=np.nan)
    if geography is not None:
        runs = runs.assign(to_hospital_min=nearest_hospital(runs, geography)[1])
        if runs["on_scene"].isna().all():
            runs = runs.assign(route_min=from_station_min(runs, geography))

    fitted = {}
    for index, each in enumerate(classes):
        own = runs[runs["call_class"] == index]
        sent = vehicles_by_call(own, len(city.type_names))
        counts_further = city.counts_other_runs and len(own) > 0
        by_type = {}
        for vehicle_type, name in enumerate(city.type_names):
            task = Task(index, vehicle_type)
            shares = sent_shares(sent[:, vehicle_type]) if counts_further else []
            if needs[task] or any(shares[1:]):
                by_type[name] = _need(city, runs, task, each, int(needs[task]), shares, paces)
        dispatch = first_measured(call_handling, [own, runs]) if each.judged else None
        fitted[each.name] = FittedClass(dispatch=dispatch, needs=by_type)

    if sum(each.judged for each in classes) == 1:
        lead_type = int(np.argmax(needs[0] > 0))
        places = queue_places(runs, paces.factors[:, lead_type].tolist(), others_last=bool(city.classes))
        fitted = {
            name: each.model_copy(update=place._asdict())
            for (name, each), place in zip(fitted.items(), places, strict=True)
        }
    vehicles = {
        name: _vehicle(list(fitted.values()), name, paces.factors[:, index])
        for index, name in enumerate(city.type_names)
    }
    return Estimates(classes=fitted, vehicles=vehicles)


def _need(
    city: City, runs: pd.DataFrame, task: Task, logged: LoggedClass, vehicles: int, shares: list[float], paces: Paces
) -> FittedNeed:
    """Measure the runs that a class needs of a type, and any further ones."""
    of_type = runs[runs["vehicle_type"] == task.vehicle_type]
    own = of_type[of_type["call_class"] == task.call_class]
    service = city.class_services().get(logged.name, city.service)
    spread = paces.spreads.get(task)

    def measured(*pools: pd.DataFrame, judged: bool) -> FittedRuns:
        found = measure_runs([*pools, of_type, runs], transport_apart=service.transport_share != 0)
        # A drive that is on a clock keeps its pace. The others only have to hold their vehicle for the right time.
        pace = paces.factors[task] * (1 if judged else found.pace)
        own_spread = None
        if spread is not None:
            own_spread = FittedSpread(
                size=round(spread.size, DECIMALS),
                decay=round(spread.decay, DECIMALS),
                shape=np.round(spread.shape, DECIMALS).tolist(),
            )
        return found.model_copy(update={"pace": _as_factor(pace), "spread": own_spread})

    needed = measured(own[own["needed"]], of_type[of_type["needed"]], judged=logged.judged)
    further = measured(own[~own["needed"]], own, judged=False) if any(shares[vehicles + 1 :]) else None
    return FittedNeed(**dict(needed), vehicles=vehicles, sent_shares=shares, further=further)


def _vehicle(classes: Sequence[FittedClass], name: str, paces: Floats) -> FittedVehicle:
    """Take the pace of the drive home from the transports, or else from the slowest class, if either is routine."""
    quickest = float(paces.min())
    transports = [need.transport for each in classes if (need := each.needs.get(name)) and need.transport]
    return_pace = None
    if transports:
        pace = float(
            np.average([each.pace for each in transports], weights=[each.handover.runs for each in transports])
        )
        return_pace = _as_factor(pace) if quickest <= pace <= _MOST_TRANSPORT_RATIO * quickest else None
    if return_pace is None and paces.max() >= _LEAST_ROUTINE_RATIO * quickest:
        return_pace = _as_factor(paces.max())
    return FittedVehicle(quickest_pace=_as_factor(quickest), return_pace=return_pace)


def _as_factor(pace: float) -> float:
    return round(float(np.clip(pace, 1 / MOST_FACTOR, MOST_FACTOR)), DECIMALS)
