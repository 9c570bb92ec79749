"""Lay the planner's own districts over the zones that a run stored. No stage stores them: they are read when needed."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sirenplan.config.city import City
from sirenplan.demand.district_layer import DistrictShapes, read_districts
from sirenplan.errors import InputError
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.model.districts import Districts
from sirenplan.notes import Note, counted, listed, note, percent
from sirenplan.records.calls import load_calls
from sirenplan.records.roads import load_map
from sirenplan.records.workspace import Workspace
from sirenplan.records.zones import load_positions, load_zones
from sirenplan.roads.network import Spots

_MOST_OUTSIDE = 0.05
"""With a larger share of the calls in no district, the layer may be the wrong one."""
_WHOLLY_INSIDE = 0.9
"""A district with a smaller share of its land in the study area is said to reach beyond it."""
_MOST_IN_SHARED_ZONES = 0.5
"""With a larger share of the calls in zones that straddle a border, neighbouring districts blur into each other."""


@dataclass(frozen=True, eq=False)
class LoadedDistricts:
    """The districts as a scenario holds them, their shapes, and what a reader must know of them."""

    districts: Districts
    layer: DistrictShapes
    notes: list[Note]

    def logged_calls(self, workspace: Workspace, classes: int) -> Ints:
        """Count the calls that plans are made from, classes x districts. The last column is for those in none."""
        calls = load_calls(workspace)
        counts = np.zeros((classes, len(self.districts) + 1), np.int64)
        np.add.at(counts, (calls["call_class"].to_numpy(), self.layer.holding(calls[["x", "y"]].to_numpy())), 1)
        return counts


def load_districts(city: City, workspace: Workspace) -> LoadedDistricts | None:
    """Read the districts, if the config gives any, and share each zone among them by where its calls are."""
    settings = city.district_layer
    if settings.file is None:
        return None
    notes: list[Note] = []
    ground = load_map(workspace)
    layer = read_districts(settings, ground.crs, notes)
    zones = load_zones(workspace)
    positions = load_positions(workspace)
    xy = positions[["x", "y"]].to_numpy()
    zone = positions["zone"].to_numpy()
    weight = positions["weight"].to_numpy()
    district = layer.holding(xy)
    if (district == len(layer.names)).all():
        raise InputError(
            f"{settings.file}: no call lies in any of its districts. Check that it is the right file, and that QGIS "
            "shows it over the roads."
        )
    notes += _placing_notes(layer, xy, district, weight)

    # The demand of a zone with no call of its own lies at the zone's point, as it does in the simulation.
    bare = np.flatnonzero(sums(zone, weight, len(zones)) == 0)
    bare_district = layer.holding(ground.streets.xy(Spots.of(zones.iloc[bare])))
    cells = np.r_[district, bare_district] * len(zones) + np.r_[zone, bare]
    pieces, piece = np.unique(cells, return_inverse=True)
    piece_district, piece_zone = np.divmod(pieces, len(zones))
    piece_calls = sums(piece, np.r_[weight, np.ones(len(bare))])
    districts = Districts(
        names=tuple(layer.names),
        outlines=tuple(shapely.to_wkb(layer.shapes)),
        population=layer.population,
        partly_outside=_partly_outside(layer, district, ground.area, notes),
        piece_district=piece_district,
        piece_zone=piece_zone,
        piece_share=piece_calls / sums(piece_zone, piece_calls)[piece_zone],
    )
    in_shared_zones = np.average(np.bincount(piece_zone)[zone] > 1, weights=weight)
    if in_shared_zones > _MOST_IN_SHARED_ZONES:
        text = (
            f"{in_shared_zones:.0%} of the calls are in zones that straddle districts. A zone has one time for all "
            "its calls, so neighbouring districts look more alike than they are. Use smaller zones."
        )
        notes.append(note("warning", text))
    return LoadedDistricts(districts, layer, notes)


def _placing_notes(layer: DistrictShapes, xy: Floats, district: Ints, weight: Floats) -> list[Note]:
    """Say where the districts and the calls do not fit each other. The arrays are by the calls' positions."""
    notes = []
    shares = sums(district, weight, len(layer.names) + 1) / weight.sum()
    if outside := shares[-1]:
        text = f"{percent(outside)} of the calls lie in no district. They have a row of their own, and no floor."
        notes.append(note("warning" if outside > _MOST_OUTSIDE else "info", text))
    if overlapped := float(np.average(layer.depth(xy) > 1, weights=weight)):
        text = f"{percent(overlapped)} of the calls lie where districts overlap. Each counts once, in the smallest."
        notes.append(note("warning", text))
    return notes


def _partly_outside(layer: DistrictShapes, district: Ints, area: BaseGeometry, notes: list[Note]) -> tuple[str, ...]:
    """Name those of some districts that reach beyond the study area."""
    with_calls = np.unique(district[district < len(layer.names)])
    shapes = layer.shapes[with_calls]
    is_cut = shapely.area(shapely.intersection(shapes, area)) < _WHOLLY_INSIDE * shapely.area(shapes)
    names = tuple(layer.names[each] for each in with_calls[is_cut])
    if names:
        people = "" if layer.population is None else ", though all their people are counted"
        text = f"The study area holds only a part of {counted(len(names), 'district')}: {listed(names)}."
        notes.append(note("info", f"{text} Calls and times are for that part{people}."))
    return names
