"""Settle how long drives and calls take: from the config, a fit to the log, an earlier fit, or the defaults."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from sirenplan.config.city import City
from sirenplan.config.load import read_yaml, validate
from sirenplan.config.travel import Calibration, Driving
from sirenplan.errors import InputError
from sirenplan.estimation.drives import LEAST_RUNS, Fit, Sample, fit
from sirenplan.estimation.rates import minutes_between
from sirenplan.estimation.results import Evidence, PriorityTimes, Source
from sirenplan.estimation.runs import FIRST, OTHER, by_priority, drive_faults, longest_drive_min
from sirenplan.files.store import FORMAT, read_frame, replacing
from sirenplan.logs.units import match_units, read_units
from sirenplan.model.arrays import Bools
from sirenplan.notes import Note, counted, listed, note
from sirenplan.records.calibration import CalibrationRecord
from sirenplan.records.roads import load_map, load_streets
from sirenplan.records.workspace import Workspace
from sirenplan.roads.network import Spots
from sirenplan.stages.service import logged_service, settle_service
from sirenplan.stages.sites import given_places
from sirenplan.travel.drives import nearest_station, open_router

_DEFAULT_DECAY = 0.25
_BACK_IN_MIN = 5.0
"""A unit that was alerted sooner than this after its last call is taken to be still on the road."""
_MOST_RUNS = 50_000
_HEADING = "# Fitted to the log. To reuse it, copy it, edit it as you see fit, and name it in `travel: {fitted: }`.\n"


class _Unfit(Exception):
    """The log cannot be fitted."""


def run(city: City, workspace: Workspace) -> None:
    """Write the values that later stages use, with the evidence for them."""
    calls, folder = workspace.about("calls"), workspace.folder("calibrate")
    runs = read_frame(workspace.folder("calls") / "runs.parquet") if calls.get("has_runs") else None
    given = city.travel.model_dump(include=set(Driving.model_fields), exclude_unset=True)
    travel, notes = Driving().model_dump(), list[Note]()
    source: Source = "assumed"
    service, evidence = logged_service(calls, runs, whole=city.travel.calibrate), dict[str, Any]()
    if path := city.travel.fitted:
        stored = validate(Calibration, read_yaml(path), path)
        travel, source = stored.travel.model_dump(), "reused"
        service = {key: value for key, value in stored.service.model_dump(exclude_none=True).items() if value != []}
        notes.append(note("info", f"Drive and service times are from {path.name}, an earlier fit."))
    if runs is not None and city.sites.existing and (city.travel.calibrate or city.validation.holdout_from):
        stations = given_places(city, load_map(workspace), "existing", []).reset_index(drop=True)
        table = read_units(city.travel.units) if isinstance(city.travel.units, Path) else city.travel.units
        evidence["units"] = match_units(runs, stations, table) if len(stations) else {}
    (folder / "calibration.yaml").unlink(missing_ok=True)
    if city.travel.calibrate:
        try:
            if runs is None or "units" not in evidence:
                raise _Unfit("it needs a log with units and time stamps, and sites.existing")
            fitter = _Fitter(city, workspace, runs, stations, evidence["units"])
            travel, source = fitter.fit(travel | given, set(given), notes), "fitted"
            evidence |= {**fitter.evidence, "by_priority": [PriorityTimes(**row) for row in by_priority(runs)]}
        except _Unfit as cause:
            notes.append(note("warning", f"travel.calibrate: nothing was fitted, because {cause}."))
    travel |= given
    travel["spread_decay"] = _DEFAULT_DECAY if travel["spread_decay"] is None else travel["spread_decay"]
    _check_periods(travel, given, [period["name"] for period in calls["periods"]], notes)
    if source == "fitted":
        stored_values = {"format": FORMAT, "travel": travel, "service": service}
        text = yaml.safe_dump(stored_values, allow_unicode=True, sort_keys=False, default_flow_style=None)
        with replacing(folder / "calibration.yaml") as scratch:
            scratch.write_text(_HEADING + text, encoding="utf-8")
    if source == "assumed":
        notes.append(_assumption(travel, workspace.about("roads")))
    elif overridden := sorted(given.keys() - {"profile", "speed_kmh"}):
        notes.append(note("assumed", f"The config's {listed(overridden)} stand in place of fitted values."))
    times = settle_service(city, calls, service, bool(travel["spread"]), notes)
    driving = Driving().model_copy(update=travel)
    workspace.write(
        CalibrationRecord(notes=notes, source=source, travel=driving, service=times, evidence=Evidence(**evidence))
    )


class _Fitter:
    """Choose the runs that can be trusted, fit them, and account for the others."""

    def __init__(self, city: City, workspace: Workspace, runs: Any, stations: Any, units: dict[str, int]) -> None:
        self.city, self.workspace, self.stations = city, workspace, stations
        self.runs = runs[runs["kind"] != OTHER].assign(station=runs["unit"].map(units))
        self.streets, self.evidence = load_streets(workspace), dict[str, Any]()

    def fit(self, start: dict[str, Any], fixed: set[str], notes: list[Note]) -> dict[str, Any]:
        sample, left_out = self._sample(notes)
        found = fit(sample, partial(_router_with, self.streets.network, start), start, fixed)
        left_out[f"alerted within {_BACK_IN_MIN:g} minutes of the last call, so not at the station"] = int(
            (~sample.from_station).sum()
        )
        left_out["far off the fit, so stamped late or started elsewhere"] = int(found.far.sum())
        used = int((sample.from_station & ~found.far).sum())
        error_s = float(np.median(np.abs(found.median_min - sample.minutes)) * 60)
        self.evidence = {
            "runs": len(self.runs),
            "used": used,
            "left_out": {reason: count for reason, count in left_out.items() if count},
            "median_error_s": error_s,
            "relative_errors": found.errors,
            "bounded": found.bounded,
        }
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in self.evidence["left_out"].items())
        text = (
            f"Drive times are fitted to {used:,} of {counted(len(self.runs), 'run')}, with a median error of "
            f"{error_s:.0f} s."
        )
        notes.append(note("info", text + f" Left out: {reasons}." * bool(reasons)))
        if found.bounded:
            text = (
                f"The log cannot pin down {listed(found.bounded)}, which is held to what is plausible. Drives "
                f"much longer than the log's ({np.quantile(found.median_min, 0.99):.0f} minutes) are less sure."
            )
            notes.append(note("assumed", text))
        return _rounded(start | found.values | self._slowdowns(found))

    def _slowdowns(self, found: Fit) -> dict[str, Any]:
        periods = [period["name"] for period in self.workspace.about("calls")["periods"]]
        named = {
            "period": zip(periods, found.by_period, strict=False),
            "station": zip(self.stations["name"], found.by_station, strict=True),
        }
        return {f"slowdown_by_{kind}": {name: float(f) for name, f in pairs if f != 1} for kind, pairs in named.items()}

    def _out_of_reach(self, runs: Any) -> Bools:
        part, calls = self.streets.network.part, Spots.of(runs)
        station_part = part[self.stations["link"]][runs["station"].fillna(0).to_numpy(int)]
        return (station_part != part[calls.link]) | np.isinf(calls.off_road_min)

    def _sample(self, notes: list[Note]) -> tuple[Sample, dict[str, int]]:
        runs = self.runs
        minutes = minutes_between(runs, "en_route", "on_scene")
        if np.isnan(minutes).all():
            turnout_min = 1.0 if self.city.service.turnout_min is None else self.city.service.turnout_min
            minutes = minutes_between(runs, "dispatched", "on_scene") - turnout_min
            if np.isnan(minutes).all():
                raise _Unfit("the log has no times en route or dispatched, and on scene. Name them in calls.columns")
            notes.append(
                note("assumed", f"The log has no time en route, so {turnout_min:g} min of turnout is taken off.")
            )
        faults = {
            "its unit matches no station": runs["station"].isna().to_numpy(),
            "it has no position": (runs["link"] < 0).to_numpy(),
            "no road leads to it from its station": self._out_of_reach(runs),
            **drive_faults(minutes, longest_drive_min(minutes)),
        }
        sound, left_out = np.ones(len(runs), dtype=bool), {}
        for reason, marked in faults.items():
            left_out[reason], sound = int((sound & marked).sum()), sound & ~marked
        if sound.sum() > _MOST_RUNS:
            spare = np.random.default_rng(self.city.seed).permutation(np.flatnonzero(sound))[_MOST_RUNS:]
            left_out[f"beyond a sample of {_MOST_RUNS:,}"], sound[spare] = len(spare), False
        strangers = runs["unit"][runs["station"].isna()].value_counts().index
        advice = (
            f"These units match no station: {listed(unit or '(blank)' for unit in strangers)}. List them in "
            "travel.units"
        )
        from_station = ~(runs["idle_min"] < _BACK_IN_MIN).to_numpy()
        if (usable := (sound & from_station).sum()) < LEAST_RUNS:
            raise _Unfit(
                f"only {usable} runs are usable, and {LEAST_RUNS} are needed" + f". {advice}" * bool(len(strangers))
            )
        if runs["station"].isna().mean() > 0.1:
            notes.append(
                note("warning", f"{runs['station'].isna().mean():.0%} of the runs are not in the fit. {advice}.")
            )
        runs = runs[sound]
        station, period = (np.array(runs[name], dtype=np.int64) for name in ("station", "period"))
        first = (runs["kind"] == FIRST).to_numpy()
        stations, calls = Spots.of(self.stations), Spots.of(runs)
        district = nearest_station(self.streets, stations, calls)
        return Sample(stations, station, calls, period, district, minutes[sound], from_station[sound], first), left_out


def _router_with(network: Any, travel: dict[str, Any], class_factors: Any) -> Any:
    return open_router(network, Driving().model_copy(update=travel | {"class_factors": class_factors}))


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return round(value, 3) if isinstance(value, float) else value


def _check_periods(travel: dict[str, Any], given: dict[str, Any], names: list[str], notes: list[Note]) -> None:
    if unknown := sorted(set(travel["slowdown_by_period"]) - set(names)):
        text = f"slowdown_by_period: there is no period {listed(unknown)}. They are: {listed(names)}."
        if "slowdown_by_period" in given:
            raise InputError(f"travel.{text}")
        notes.append(note("warning", f"travel.fitted, {text} Those factors were not used."))


def _assumption(travel: dict[str, Any], roads: dict[str, Any]) -> Note:
    speed = f"speed limits, and class defaults on the {roads['speed_assumed']:.0%} of road without one"
    speed = f"{travel['speed_kmh']:g} km/h" if travel["speed_kmh"] else speed
    speed += f", times {travel['speed_factor']:g}" * (travel["speed_factor"] != 1)
    speed += f"; acceleration {travel['acceleration_m_s2']:g} m/s²" * (travel["profile"] == "acceleration_cruise")
    speed += f"; spread {travel['spread']:g}" if travel["spread"] else "; no spread"
    return note(
        "assumed",
        f"Travel times are assumed, not measured ({speed}). Real shares on time are likely lower: with a log, set "
        "travel.calibrate.",
    )
