"""Gather the calls into zones with rates, and the sites beside them."""

import numpy as np

from sirenplan.config.city import City
from sirenplan.demand.placing import given_places
from sirenplan.demand.positions import distinct_positions
from sirenplan.demand.site_table import gather_sites, open_to_plans
from sirenplan.estimation.zone_demand import call_counts, judged_rates, other_work_rates, settle_smoother
from sirenplan.export.geopackage.edits import refuse_unedited_output
from sirenplan.files.store import write_arrays, write_frame
from sirenplan.notes import Note, note
from sirenplan.planning.zoning import ZoningStudy
from sirenplan.planning.zoning_choice import choose_zones
from sirenplan.records.calibration import CalibrationRecord
from sirenplan.records.calls import CallsRecord, load_calls, load_runs
from sirenplan.records.routing import as_served
from sirenplan.records.study_area import load_study_area
from sirenplan.records.workspace import Workspace
from sirenplan.records.zones import ZonesRecord, save_smoother

_FERRY_UNUSED = "A ferry joins shores that each have a station. It is not used: each shore has its own vehicles."


def run(city: City, workspace: Workspace) -> None:
    """Write the zones, their rates, the sites, and the error against the number of zones."""
    area = load_study_area(city, workspace)
    log = workspace.read(CallsRecord)
    calibration = workspace.read(CalibrationRecord)
    # Only these columns are kept, since a large log's others would take much memory.
    calls = load_calls(workspace)[["x", "y", "weight", "period", "call_class", "link", "share", "off_road_min"]]
    positions, position_of_call = distinct_positions(calls)
    notes: list[Note] = []

    for name, layout in city.sites.layouts.items():
        refuse_unedited_output(layout.file, layout.layer, f"sites.layouts.{name}")
    sites = gather_sites(city, area, positions, notes)
    hospitals = given_places(city, area, "hospitals", notes)
    network = as_served(area.streets, sites).network
    if network is not area.streets.network:
        notes.append(note("assumed", _FERRY_UNUSED))

    limit_min = city.lead_service.standard_min - calibration.service.delay_min
    study = ZoningStudy.of(network, calibration.travel, open_to_plans(sites), positions, limit_min)
    with_streets = not log.synthetic and city.zones.smoothing != 0
    choice = choose_zones(city, area, study, sites, positions, notes, with_streets=with_streets)
    zones = choice.zones
    zone_of_call = zones.of_position[position_of_call]

    smoother = settle_smoother(zones, positions, city.zones.smoothing, notes)
    per_hour = np.array([each.per_hour for each in log.classes if each.judged])
    call_class, period, weight = (calls[column].to_numpy() for column in ("call_class", "period", "weight"))
    counts = call_counts(call_class, period, zone_of_call, weight, (*per_hour.shape, len(zones)))
    rates = judged_rates(counts, per_hour, smoother)
    if len(log.classes) > len(rates):
        rates = np.concatenate([rates, other_work_rates(zones, positions, load_runs(workspace), log.classes, rates)])

    folder = workspace.folder("zones")
    write_frame(folder / "zones.parquet", zones.table(zone_of_call))
    write_frame(folder / "sites.parquet", sites.assign(zone=zones.find(sites)))
    write_frame(folder / "hospitals.parquet", hospitals)
    write_frame(folder / "positions.parquet", positions.assign(zone=zones.of_position, fine_zone=choice.fine_zone))
    write_arrays(folder / "rates.npz", {"rates": rates})
    save_smoother(workspace, smoother)
    record = ZonesRecord(
        count=len(zones),
        method=choice.method,
        curve=choice.curve,
        used=choice.used,
        reference_fleet=choice.reference_fleet,
        notes=notes,
    )
    workspace.write(record)
