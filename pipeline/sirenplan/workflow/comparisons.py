"""Set two plans side by side, from one run or from two."""

from pathlib import Path
from typing import NamedTuple

import geopandas as gpd

from sirenplan.errors import InputError
from sirenplan.export.comparison import GEOPACKAGE_FILE, JSON_FILE, Comparison, ComparisonMap, Side, write_comparison
from sirenplan.export.geopackage.edits import clear_the_way, edited_tables
from sirenplan.export.geopackage.layers import difference
from sirenplan.export.overview import SIMULATED, PlanOverview, question
from sirenplan.files.folders import locked, publish, scratch_folder
from sirenplan.notes import Note, note
from sirenplan.workflow.stored_plans import PlanAddress, StoredPlan, open_plan

_ZONE_FIGURES = ("on_time", "mean_min")
_SAME_CORNER_M = 0.1
"""Zones whose corners lie this close are the same, though one run's went through another coordinate system."""
_SLIVER_M2 = 1
"""A smaller overlap of two zones comes from rounding along an edge that they share."""


class FinishedComparison(NamedTuple):
    """A comparison, its GeoPackage, and warnings about the file that this replaced."""

    results: Comparison
    geopackage: Path
    warnings: list[str]


def compare(first: str, second: str | None, out: Path | None) -> FinishedComparison:
    """Compare two plans, and write their difference as a GeoPackage.

    Parameters
    ----------
    first, second
        `FOLDER` or `FOLDER:PLAN`. Without a second, the first is compared with its own run's recommended plan.
    out
        The folder to write. Default: `comparison/` in the second plan's folder.
    """
    first_address = PlanAddress.parse(first)
    second_address = PlanAddress.parse(second) if second else PlanAddress(first_address.folder)
    before = open_plan(first_address, as_baseline=second is None)
    after = open_plan(second_address)
    notes = _caveats(before, after)

    zones_before = before.zones()
    zones_after = after.zones()
    crs = zones_after.crs
    assert crs is not None
    zones_before = zones_before.to_crs(crs)
    if not _are_the_same(zones_before, zones_after):
        zones_before, zones_after = _cut_into_overlaps(zones_before, zones_after)
        text = "The runs have different zones, so part of each local difference comes from the zoning."
        notes.append(note("warning", text))

    features = ComparisonMap(
        difference=difference(_with_float_figures(zones_before), _with_float_figures(zones_after)),
        stations_before=before.stations().to_crs(crs),
        stations_after=after.stations(),
        roads=after.roads(),
    )
    results = Comparison(
        before=Side(before.folder_name, before.plan), after=Side(after.folder_name, after.plan), notes=notes
    )
    folder = out or after.folder / "comparison"
    with scratch_folder(folder) as staged:
        write_comparison(staged, results, features, after.run)
        with locked(folder):
            warnings = clear_the_way(folder / GEOPACKAGE_FILE)
            publish(staged, folder, GEOPACKAGE_FILE, JSON_FILE, ())
    return FinishedComparison(results, folder / GEOPACKAGE_FILE, warnings)


def _caveats(before: StoredPlan, after: StoredPlan) -> list[Note]:
    notes = [*_describe(before), *_describe(after)]
    if _are_timed_differently(before.plan, after.plan):
        text = "The two have different standards or clocks, so their shares on time mean different things."
        notes.append(note("warning", text))
    first_classes = [side.plan.classes[0].name for side in (before, after)]
    if len(set(first_classes)) > 1:
        text = f"The headline figures and the map are for different classes of call: {' and '.join(first_classes)}."
        notes.append(note("warning", text))
    elif len(after.plan.classes) > 1:
        notes.append(note("info", f"The headline figures and the map are for the class {first_classes[0]}."))
    is_simulated = {side.plan.method == SIMULATED for side in (before, after) if side.plan.figures}
    if is_simulated == {True} and before.plan.hypercube and after.plan.hypercube:
        notes.append(note("info", "The figures are the simulation's, and the map is the hypercube's."))
    if len(is_simulated) > 1:
        text = (
            "One headline is simulated, and the other is the hypercube's. The simulated shares compare like with like."
        )
        notes.append(note("warning", text))
    if before.run.basis.synthetic or after.run.basis.synthetic:
        notes.append(note("synthetic", "Demand is synthetic."))
    return notes


def _are_timed_differently(before: PlanOverview, after: PlanOverview) -> bool:
    """Tell whether the first classes, or two of one name, differ in their standard, clock or number of vehicles."""
    pairs = [(one, other) for one in before.classes for other in after.classes if one.name == other.name]
    return any(
        (one.standard_min, one.clock, sum(one.needs.values()))
        != (other.standard_min, other.clock, sum(other.needs.values()))
        for one, other in [(before.classes[0], after.classes[0]), *pairs]
    )


def _describe(side: StoredPlan) -> list[Note]:
    """Say where a plan is from, and what its figures mean."""
    plan = side.plan
    notes = [note("info", f"{plan.name}, of {side.folder_name}, is {plan.status_words}: {question(side.run)}.")]
    if plan.second_type:
        text = (
            f"{plan.name} has {plan.fleet.size_in_words} of two types. "
            f"Its other figures and its stations are the first type's; {plan.second_type.name} has the second's."
        )
        notes.append(note("info", text))
    if plan.second_type_of:
        text = f"{plan.name} is only the second type of vehicle of {plan.second_type_of}, and is counted alone."
        notes.append(note("info", text))
    if edited_tables(side.geopackage):
        notes.append(note("warning", f"{side.geopackage.name} was edited after its run. The figures are the run's."))
    return notes


def _are_the_same(before: gpd.GeoDataFrame, after: gpd.GeoDataFrame) -> bool:
    if len(before) != len(after):
        return False
    return bool(before.geom_equals_exact(after.geometry, _SAME_CORNER_M, align=False).all())


def _cut_into_overlaps(before: gpd.GeoDataFrame, after: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Cut two zonings into the pieces in which they overlap. Gives those twice: with each plan's figures.

    A piece has the name of its zone in `after`, and a share of that zone's calls by its area.
    """
    pieces = gpd.overlay(after.assign(zone_m2=after.area), before[[*_ZONE_FIGURES, "geometry"]], keep_geom_type=True)
    pieces = pieces[pieces.area > _SLIVER_M2]
    if pieces.empty:
        raise InputError("The two runs' zones do not overlap. Compare runs of the same place.")
    pieces["calls_per_hour"] *= pieces.area / pieces["zone_m2"]
    # The overlay ends the columns that both frames have with _1 for the first, and _2 for the second.
    pieces_after = pieces.rename(columns={f"{figure}_1": figure for figure in _ZONE_FIGURES})
    pieces_before = pieces.rename(columns={f"{figure}_2": figure for figure in _ZONE_FIGURES})
    return pieces_before, pieces_after


def _with_float_figures(zones: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Make sure that the figures are numbers, also where a whole column is empty."""
    return zones.astype(dict.fromkeys(_ZONE_FIGURES, "float64"))
