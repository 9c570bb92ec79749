"""Apply the config's `travel.closures` to the roads, and say what they do to the service."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sirenplan.config.city import City
from sirenplan.config.travel import Closure
from sirenplan.errors import InputError
from sirenplan.files.layers import has_shape, read_layer, valid_polygons
from sirenplan.model.arrays import Floats, separate_parts
from sirenplan.model.travel import Legs
from sirenplan.notes import Note, note
from sirenplan.roads.crs import DEGREES, project_shape
from sirenplan.roads.network import Spots
from sirenplan.roads.snap import Streets
from sirenplan.travel.closures import WALK_KMH, RouterAround, affected


def closure_factors(city: City, streets: Streets) -> tuple[Floats, list[Note]]:
    """Give what the closures leave of each link's speed. Without closures the array is empty."""
    if not city.travel.closures:
        return np.ones(0), []
    network = streets.network
    factors = np.ones(len(network.tail))
    notes = []
    for index, closure in enumerate(city.travel.closures):
        key = f"travel.closures.{index}"
        area = _area(closure, city.sites.crs or city.calls.crs, network.crs)
        share = affected(streets, closure.roads, area, key)
        if closure.speed_factor:
            # The slowed share of a link takes longer, and the rest does not.
            left = 1 / (1 - share + share / closure.speed_factor)
            fate = f"slowed to {closure.speed_factor:.0%} of their speed"
        else:
            share = np.where(share > 0, 1.0, 0.0)
            left = 1 - share
            fate = "closed, from junction to junction"
        factors = np.minimum(factors, left)
        notes.append(note("assumed", f"{network.length_m @ share / 1000:,.1f} km of road are {fate} ({key})."))
    return factors, notes


def _area(closure: Closure, file_crs: str | None, crs: str) -> BaseGeometry | None:
    shapes: list[BaseGeometry] = []
    if closure.polygon:
        shapes = [shapely.Polygon(closure.polygon)]
    elif closure.file:
        frame = read_layer(closure.file, ("Polygon",), crs=file_crs)
        shapes = list(frame.geometry[has_shape(frame, "Polygon")])
    if not shapes:
        return None
    return project_shape(shapely.union_all(valid_polygons(shapes)), DEGREES, crs)


def closure_notes(router: RouterAround, zones: Spots, demand: Floats, legs: Legs, *, queue: bool) -> list[Note]:
    """Say what the closures shut in and split off. `demand` and `legs` are those of the `zones`."""
    notes = []
    if share := np.average(router.shut_in[zones.link], weights=demand):
        text = (
            f"The closures shut in {share:.1%} of the demand. Crews walk to it, at {WALK_KMH:g} km/h in a straight "
            "line."
        )
        notes.append(note("assumed", text))
    if router.parts > 1:
        can_serve = np.isfinite(legs.out_min + legs.return_min)
        if legs.transport_min is not None:
            can_serve &= np.isfinite(legs.transport_min)
        if queue and separate_parts(can_serve) is None:
            raise InputError(
                "travel.closures: they split the roads, so that some can be left but not reached again. Set `service: "
                "{queue: none}`, so that a call with no free vehicle within reach counts as lost."
            )
        text = f"The closures split the roads into {router.parts} parts. Each is served by its own vehicles."
        notes.append(note("warning", text))
    return notes
