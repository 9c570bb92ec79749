"""Settle how long drives and calls take: from the config, a fit to the log, an earlier fit, or the defaults."""

from sirenplan.config.city import City
from sirenplan.config.load import read_yaml, validate
from sirenplan.config.travel import Calibration
from sirenplan.estimation.driving import assumption_note, settle_driving, stations_of_units
from sirenplan.estimation.service import logged_service, service_notes, settle_service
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

    # Both the fit and the check on held-out days need each unit's station.
    stations = None
    if runs is not None and city.sites.existing and (city.travel.calibrate or city.validation.holdout_from):
        stations = stations_of_units(city, load_study_area(city, workspace), runs)
    periods = [period.name for period in log.periods]
    driving = settle_driving(city, periods, earlier.travel if earlier else None, runs, stations, notes)
    if driving.source == "assumed":
        notes.append(assumption_note(driving.values, workspace.read(RoadsRecord).speed_assumed))

    known = earlier.service if earlier else logged_service(log.service, runs, with_cancelled=city.travel.calibrate)
    service = settle_service(city.lead_service, known, varies=driving.values.spread > 0)
    notes += service_notes(city.lead_service, known, measured=None if earlier else log.service)

    fit_file = workspace.folder("calibrate") / CALIBRATION_FILE
    fit_file.unlink(missing_ok=True)
    if driving.source == "fitted":
        write_calibration(fit_file, driving.values, known)
    record = CalibrationRecord(
        source=driving.source, travel=driving.values, service=service, evidence=driving.evidence, notes=notes
    )
    workspace.write(record)
