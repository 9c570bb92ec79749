"""Settle the driving values: from the config, else a fit to the log or an earlier fit, else the defaults."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.config.travel import Driving, Travel
from sirenplan.demand.placing import given_places
from sirenplan.demand.study_area import StudyArea
from sirenplan.errors import InputError
from sirenplan.estimation.drive_sample import CannotFit, Sample, Stations, draw_sample
from sirenplan.estimation.drives import Fit, fit_drives
from sirenplan.estimation.lengths import DECIMALS
from sirenplan.estimation.paces import Paces
from sirenplan.estimation.results import Evidence, Source
from sirenplan.estimation.runs import by_priority
from sirenplan.estimation.service import DEFAULT_MIN
from sirenplan.estimation.whereabouts import Geography
from sirenplan.files.names import unique_labels
from sirenplan.logs.units import match_stations, match_units, read_units
from sirenplan.model.arrays import Floats
from sirenplan.model.spread import Spread
from sirenplan.notes import Note, counted, listed, note
from sirenplan.roads.network import Spots
from sirenplan.travel.drives import open_router

_DEFAULT_DECAY = 0.25
_NEVER_FITTED = {"profile", "speed_kmh"}


@dataclass(frozen=True)
class SettledDriving:
    """Driving values, where they come from, and what the log showed. Only a fit gives `paces`."""

    values: Driving
    source: Source
    evidence: Evidence = field(default_factory=Evidence)
    paces: Paces | None = None


def stations_of_units(city: City, area: StudyArea, runs: pd.DataFrame | None) -> Stations:
    """Place today's stations and the hospitals on the roads, and match to the stations the units that do not roam."""
    # The zones stage places them again, and reports those that sit badly.
    table = given_places(city, area, "existing", notes=[]).reset_index(drop=True)
    hospitals = Spots.of(given_places(city, area, "hospitals", notes=[]))
    of_unit = {}
    of_home = {}
    if runs is not None and len(table):
        stated = read_units(city.travel.units) if isinstance(city.travel.units, Path) else city.travel.units
        runs = stationed_runs(city, runs)
        of_home = match_stations(runs, table, stated)
        # A unit whose name does not show its station belongs to the one that it most often came from.
        homes = runs.loc[(runs["unit"] != "") & runs["home"].isin(of_home), ["unit", "home"]].value_counts()
        of_unit = {unit: of_home[home] for unit, home in reversed(homes.index.tolist())}
        of_unit |= match_units(runs[runs["unit"] != runs["home"]], table, stated)
    return Stations(area.streets, table, of_unit, hospitals, of_home)


def stationed_runs(city: City, runs: pd.DataFrame) -> pd.DataFrame:
    """Give the runs of the types that do not roam."""
    return runs[~np.array(city.roaming)[runs["vehicle_type"].to_numpy()]]


def geography(stations: Stations | None, driving: Driving) -> Geography | None:
    """Set up the routing between the stations, the hospitals and a log's calls."""
    if stations is None:
        return None
    return Geography(open_router(stations.streets.network, driving), Spots.of(stations.table), stations.hospitals)


def unfitted_driving(city: City, earlier: Driving | None) -> Driving:
    """Give the driving values that hold without a fit."""
    return _overridden(earlier or Driving(), city.travel)


def fit_inputs(city: City, runs: pd.DataFrame | None, stations: Stations | None) -> tuple[pd.DataFrame, Stations]:
    """Give the runs and the stations, or raise `CannotFit` if either is lacking."""
    if runs is None or stations is None or not city.sites.existing:
        raise CannotFit("it needs a log with times of arrival, and sites.existing")
    if stations.table.empty:
        raise CannotFit("sites.existing holds no station")
    return runs, stations


def sample_of(city: City, runs: pd.DataFrame, stations: Stations | None, classes: int, notes: list[Note]) -> Sample:
    """Take the runs that can be compared with a route from their station, or raise `CannotFit`."""
    runs, stations = fit_inputs(city, runs, stations)
    turnout_min = city.lead_service.turnout_min
    if turnout_min is None:
        turnout_min = DEFAULT_MIN["turnout_min"]
    shape = (classes, len(city.type_names))
    return draw_sample(stationed_runs(city, runs), stations, shape, turnout_min, city.seed, notes)


def settle_driving(
    city: City,
    settled: SettledDriving,
    periods: Sequence[str],
    units: dict[str, int] | None,
    notes: list[Note],
) -> SettledDriving:
    """Give the driving values that later stages use: those `settled` so far, under the config's.

    `periods` are the names of the week's periods, and `units` is as in `Evidence`.
    """
    values = _overridden(settled.values, city.travel)
    if values.spread_decay is None:
        values = values.model_copy(update={"spread_decay": _DEFAULT_DECAY})
    _check_periods(values, city.travel, periods, notes)
    if settled.source != "assumed" and (overridden := sorted(given_keys(city.travel) - _NEVER_FITTED)):
        notes.append(note("assumed", f"The config's {listed(overridden)} stand in place of fitted values."))
    return replace(settled, values=values, evidence=replace(settled.evidence, units=units))


def assumption_note(driving: Driving, speed_assumed: float, *, spread_is_logged: bool) -> Note:
    """Say what drive times rest on without a fit. `speed_assumed` is the share of road without a speed limit."""
    if driving.speed_kmh:
        basis = f"{driving.speed_kmh:g} km/h"
    else:
        basis = f"speed limits, and class defaults on the {speed_assumed:.0%} of road without one"
    if driving.speed_factor != 1:
        basis += f", times {driving.speed_factor:g}"
    if driving.profile == "acceleration_cruise":
        basis += f"; acceleration {driving.acceleration_m_s2:g} m/s²"
    if spread_is_logged:
        basis += "; only their spread is the log's"
    else:
        basis += f"; spread {driving.spread:g}" if driving.spread else "; no spread"
    return note(
        "assumed",
        f"Travel times are assumed, not measured ({basis}). Real shares on time are likely lower: with a log, set "
        "travel.calibrate.",
    )


def given_keys(settings: Travel) -> set[str]:
    """Give the keys of `Driving` that the config sets."""
    return set(settings.given(*Driving.model_fields))


def _overridden(driving: Driving, settings: Travel) -> Driving:
    return driving.model_copy(update={key: getattr(settings, key) for key in given_keys(settings)})


def _check_periods(driving: Driving, settings: Travel, periods: Sequence[str], notes: list[Note]) -> None:
    """Refuse a slowdown for an unknown period in the config. In an earlier fit, only warn of it."""
    if unknown := sorted(set(driving.slowdown_by_period) - set(periods)):
        text = f"slowdown_by_period: there is no period {listed(unknown)}. They are: {listed(periods)}."
        if settings.given("slowdown_by_period"):
            raise InputError(f"travel.{text}")
        notes.append(note("warning", f"travel.fitted, {text} Those factors were not used."))


def fit_to_drives(
    city: City, periods: Sequence[str], runs: pd.DataFrame, stations: Stations, classes: int, notes: list[Note]
) -> SettledDriving:
    """Fit a log that shows each run's unit and drive, or raise `CannotFit`."""
    sample = sample_of(city, runs, stations, classes, notes)
    start = unfitted_driving(city, None)
    fit = fit_drives(sample, stations.streets.network, start, fixed=given_keys(city.travel))
    evidence = _account_for(stationed_runs(city, runs), sample, fit, notes)
    by_period = dict(zip(periods, fit.by_period.tolist(), strict=False))
    values = rounded_values(fit.driving, fit.spread, by_period, stations, fit.by_station)
    return SettledDriving(values, "fitted", evidence, fit.paces)


def rounded_values(
    driving: Driving, spread: Spread, by_period: Mapping[str, float], stations: Stations, by_station: Floats
) -> Driving:
    """Put a fit into the form of the config, without the factors that are 1."""

    def factors(pairs: Iterable[tuple[str, float]]) -> dict[str, float]:
        return {name: round(factor, DECIMALS) for name, factor in pairs if factor != 1}

    # Slowdowns are looked up by the names in the table of sites, where repeated ones are numbered.
    station_names = unique_labels(stations.table["name"])
    return driving.model_copy(
        update={
            "acceleration_m_s2": round(driving.acceleration_m_s2, DECIMALS),
            "speed_factor": round(driving.speed_factor, DECIMALS),
            "start_min": round(driving.start_min, DECIMALS),
            "class_factors": factors(driving.class_factors.items()),
            "slowdown_by_period": factors(by_period.items()),
            "slowdown_by_station": factors(zip(station_names, by_station.tolist(), strict=True)),
            "spread": round(spread.size, DECIMALS),
            "spread_decay": round(spread.decay, DECIMALS),
            "spread_shape": [round(deviation, DECIMALS) for deviation in spread.shape],
        }
    )


def _account_for(runs: pd.DataFrame, sample: Sample, fit: Fit, notes: list[Note]) -> Evidence:
    """Say which runs were used, how well they fit, and what they cannot tell."""
    left_out = {
        **sample.left_out,
        "alerted when it may not have been back at its station": int((sample.judged & ~sample.from_station).sum()),
        "far off the fit, so stamped late or started elsewhere": int((sample.judged & fit.outliers).sum()),
    }
    left_out = {reason: count for reason, count in left_out.items() if count}
    to_calls = int(runs["judged"].sum())
    fitted_to = sample.for_median & ~fit.outliers
    used = int((fitted_to & sample.judged).sum())
    error_s = float(np.median(np.abs(fit.median_min - sample.minutes)[sample.for_median]) * 60)

    text = f"Drive times are fitted to {used:,} of {counted(to_calls, 'run')}, with a median error of {error_s:.0f} s."
    if others := int((fitted_to & ~sample.judged).sum()):
        text += f" Since they are few, {others:,} runs to other incidents count too."
    if left_out:
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in left_out.items())
        text += f" Left out: {reasons}."
    notes.append(note("info", text))
    if fit.unidentified:
        text = (
            f"The log cannot pin down {listed(fit.unidentified)}, which is held to what is plausible. Drives "
            f"much longer than the log's ({np.quantile(fit.median_min, 0.99):.0f} minutes) are less sure."
        )
        notes.append(note("assumed", text))
    return Evidence(
        runs=to_calls,
        used=used,
        left_out=left_out,
        median_error_s=error_s,
        relative_errors=fit.relative_errors,
        bounded=fit.unidentified,
        by_priority=by_priority(runs),
    )
