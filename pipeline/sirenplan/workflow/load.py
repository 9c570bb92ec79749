"""Load a city as a scenario, for the Python API."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sirenplan.config.city import load_city
from sirenplan.model.scenario import Scenario
from sirenplan.notes import note
from sirenplan.records.calibration import CalibrationRecord
from sirenplan.records.calls import CallsRecord
from sirenplan.records.districts import load_districts
from sirenplan.records.download import DownloadRecord
from sirenplan.records.roads import RoadsRecord
from sirenplan.records.routing import load_drives, load_served_streets
from sirenplan.records.scenario import load_router, load_whole_scenario
from sirenplan.records.travel import TravelRecord
from sirenplan.records.zones import ZonesRecord
from sirenplan.workflow.run import run_on_its_cores, scratch_workspace

_RECORDS = (DownloadRecord, RoadsRecord, CallsRecord, CalibrationRecord, ZonesRecord, TravelRecord)
"""Those of the stages that make a scenario, in order."""


def load(
    config: str | os.PathLike[str],
    *,
    overrides: Sequence[str] = (),
    out: str | os.PathLike[str] | None = None,
    refresh: bool = False,
) -> Scenario:
    """Read a city's roads and calls, and give the scenario on which `run` would make and judge its plans.

    Nothing is kept on disk but a download of OpenStreetMap. Read the scenario's `notes` before quoting any figure.

    Parameters
    ----------
    overrides
        Settings such as "service.standard_min=6".
    out
        The only folder to write in. Default: the project's `data/`.
    refresh
        Download OpenStreetMap again, even if there is a snapshot.
    """
    path = Path(config)
    city = load_city(path, list(overrides), needs_plans=False)
    with scratch_workspace(path, city, None if out is None else Path(out), refresh) as workspace:
        notes = []
        for record in _RECORDS:
            run_on_its_cores(record.stage, city, workspace)
            notes += workspace.read(record).notes
        router = load_router(city, workspace, load_drives(workspace, load_served_streets(workspace)))
        scenario, own_notes = load_whole_scenario(city, workspace, router)
        if loaded := load_districts(city, workspace):
            notes += loaded.notes
    assumptions = [note("assumed", text) for text in city.assumptions]
    return replace(scenario, notes=(*notes, *own_notes, *assumptions))
