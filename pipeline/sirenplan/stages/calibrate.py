"""Settle how long drives and calls take: from the config, the log, an earlier fit, or the defaults."""

import pandas as pd

from sirenplan.config.calibration import Calibration, Estimates
from sirenplan.config.city import City
from sirenplan.config.load import read_yaml, validate
from sirenplan.config.travel import Driving
from sirenplan.estimation.calibration_file import as_calibration, restored
from sirenplan.estimation.class_paces import class_paces
from sirenplan.estimation.drive_sample import Stations
from sirenplan.estimation.driving import (
    SettledDriving,
    assumption_note,
    geography,
    settle_driving,
    stations_of_units,
    unfitted_driving,
)
from sirenplan.estimation.logged_service import estimate_service, marked_runs
from sirenplan.estimation.needs import class_needs
from sirenplan.estimation.priorities import order_warnings
from sirenplan.estimation.service import Setting, check_standard, service_times
from sirenplan.estimation.service_notes import service_notes, stamp_notes
from sirenplan.estimation.service_rules import call_classes, transports, vehicle_types
from sirenplan.estimation.wandering import as_roaming, wandering_types
from sirenplan.notes import Note, note
from sirenplan.records.calibration import CALIBRATION_FILE, CalibrationRecord, write_calibration
from sirenplan.records.calls import CallsRecord, load_runs
from sirenplan.records.roads import RoadsRecord
from sirenplan.records.study_area import load_study_area
from sirenplan.records.workspace import Workspace


def run(city: City, workspace: Workspace) -> None:
    """Write the values that later stages use, with the evidence for them."""
    log = workspace.read(CallsRecord)
    runs = load_runs(workspace) if log.has_runs else None
    notes: list[Note] = []
    earlier = None
    if path := city.travel.fitted:
        earlier = validate(Calibration, read_yaml(path), path)
        notes.append(note("info", f"Drive and service times are from {path.name}, an earlier fit."))
    stations = None
    if (runs is not None or earlier) and (city.sites.existing or city.sites.hospitals):
        stations = stations_of_units(city, load_study_area(city, workspace), runs)

    wandering = wandering_types(city, runs, stations, notes) if runs is not None and stations else []
    paced_as_roaming = wandering if city.travel.calibrate else []
    as_logged = as_roaming(city, paced_as_roaming)

    driving, estimates = _estimate(as_logged, log, runs, stations, earlier.travel if earlier else None, notes)
    if earlier:
        estimates = restored(earlier, estimates, log.classes, log.types)

    setting = Setting.of(city, driving.values, has_hospitals=bool(stations and len(stations.hospitals)))
    classes = call_classes(city, log.classes, estimates, setting)
    for each in classes:
        check_standard(each, f"classes.{each.name}" if city.classes else "service")
    # The travel stage fits the drives of vehicles that roam, and says so.
    if driving.source == "assumed" and (runs is None or not all(as_logged.roaming)):
        speed_assumed = workspace.read(RoadsRecord).speed_assumed
        spread_is_logged = any(need.phases.spread for need in classes[0].needs.values())
        notes.append(assumption_note(driving.values, speed_assumed, spread_is_logged=spread_is_logged))
    notes += service_notes(city, classes, vehicle_types(city, estimates), estimates)

    fit_file = workspace.folder("calibrate") / CALIBRATION_FILE
    fit_file.unlink(missing_ok=True)
    if driving.source == "fitted":
        write_calibration(fit_file, as_calibration(driving.values, estimates))
    record = CalibrationRecord(
        source=driving.source,
        travel=driving.values,
        service=service_times(classes[0], classes[0].awaited_types[0]),
        estimates=estimates,
        transports=transports(classes),
        evidence=driving.evidence,
        paced_as_roaming=paced_as_roaming,
        notes=notes,
    )
    workspace.write(record)


def _estimate(
    city: City,
    log: CallsRecord,
    runs: pd.DataFrame | None,
    stations: Stations | None,
    earlier: Driving | None,
    notes: list[Note],
) -> tuple[SettledDriving, Estimates]:
    """Settle the driving values, and estimate all else that the runs show."""
    periods = [period.name for period in log.periods]
    if runs is None:
        return settle_driving(city, periods, earlier, None, stations, len(log.classes), notes), Estimates()

    needs = class_needs(city, runs, log.classes, notes)
    runs = runs.assign(station=stations.of_runs(runs) if stations else float("nan"))
    runs = marked_runs(city, runs, needs, geography(stations, unfitted_driving(city, earlier)))
    driving = settle_driving(city, periods, earlier, runs, stations, len(log.classes), notes)
    paces = class_paces(city, runs, len(log.classes), driving, stations)
    estimates = estimate_service(city, runs, log.classes, needs, paces, geography(stations, driving.values))
    notes += order_warnings(city, runs)
    if earlier is None:
        notes += stamp_notes(city, runs, estimates, has_hospitals=bool(stations and len(stations.hospitals)))
    return driving, estimates
