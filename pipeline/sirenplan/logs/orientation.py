"""Settle which of two numbers is the east one, and the hemisphere of unsigned angles, from where they would lie."""

import re
from dataclasses import dataclass, field
from importlib import resources
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from sirenplan.errors import InputError
from sirenplan.logs.coordinate_cells import Pair
from sirenplan.model.arrays import Floats
from sirenplan.notes import Note, note
from sirenplan.roads.crs import DEGREES, project
from sirenplan.roads.geometry import Box

_HIGHEST_LATITUDE = 85
_AREA_MARGIN_DEGREES = 0.05
_DECISIVE_RATIO = 10
"""Another reading wins over the first only if it puts this many times more positions in the study area."""
_NEAR_CITY_DEGREES = 8
_FAR_FROM_CITY_DEGREES = 10
"""A time zone settles the reading if one lies near the city that names it, and all the others far from it."""
_CRS_MARGIN_DEGREES = 1
_WIDEST_CRS_MARGIN_DEGREES = 4
"""A CRS is often used a little beyond its region. Positions are refused only past this wider margin."""
_WHOLE_WORLD = (-180, -90, 180, 90)


@dataclass(frozen=True)
class Oriented:
    """Longitudes and latitudes. They are `unsigned` if their hemisphere is still in doubt."""

    lon: Floats
    lat: Floats
    notes: list[Note] = field(default_factory=list)
    unsigned: bool = False


class _Way(NamedTuple):
    """One way to read two columns of degrees. The default is as written."""

    swapped: bool = False
    lon_sign: int = 1
    lat_sign: int = 1

    def read(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Give longitudes and latitudes."""
        if self.swapped:
            east, north = north, east
        return east * self.lon_sign, north * self.lat_sign


class _Choice(NamedTuple):
    """A way, and the evidence for it in the words of a message. Without any, that is empty."""

    way: _Way
    evidence: str = ""


def orient_degrees(
    east: Floats, north: Floats, pair: Pair, *, unsigned: bool, box: Box | None, timezone: str | None
) -> Oriented:
    """Read two columns of degrees in the way that the study area's `box`, or else the time zone, bears out.

    `unsigned` angles may lie in any hemisphere.
    """
    ways = _possible_ways(east, north, unsigned)
    choice = _by_study_area(east, north, ways, box) if box else _by_timezone(east, north, ways, timezone)
    if choice is None:
        choice = _Choice(ways[0], "latitudes end at 90" if len(ways) == 1 else "")
    lon, lat = choice.way.read(east, north)
    # A lone way was not chosen over its mirror images, so it shows nothing of the hemisphere.
    still_unsigned = unsigned and (not choice.evidence or len(ways) == 1)

    notes = []
    centre = f"latitude {np.median(lat):.1f}, longitude {np.median(lon):.1f}"
    if still_unsigned or not (pair.named or choice.evidence):
        doubt = "the hemisphere" if still_unsigned else "which number is the latitude"
        text = f"nothing shows {doubt}. Positions were read as near {centre}; a study area would settle it."
        notes.append(note("warning", f"{pair.label}: {text}"))
    elif choice.way != _Way():
        change = "the other way round (they were swapped)" if choice.way.swapped else "with a minus sign"
        text = f"{pair.label}: read {change}, as near {centre}, because {choice.evidence}."
        notes.append(note("warning" if pair.named else "info", text))
    return Oriented(lon, lat, notes, still_unsigned)


def orient_projected(east: Floats, north: Floats, pair: Pair, crs: CRS, *, source: str, strict: bool) -> Oriented:
    """Transform to degrees, in the order of axes that falls where the CRS is meant to be used.

    If neither order does, and `strict` is set, the table `source` is refused.
    """
    region = crs.area_of_use.bounds if crs.area_of_use else _WHOLE_WORLD
    lon, lat = project(east, north, crs.srs, DEGREES)
    if _share_inside(lon, lat, region, _CRS_MARGIN_DEGREES) >= 0.5:
        return Oriented(lon, lat)
    swapped_lon, swapped_lat = project(north, east, crs.srs, DEGREES)
    if _share_inside(swapped_lon, swapped_lat, region, _CRS_MARGIN_DEGREES) >= 0.5:
        text = f"{pair.label}: read the other way round, since only that fits {crs.name}."
        return Oriented(swapped_lon, swapped_lat, [note("warning", text)])
    if strict and _share_inside(lon, lat, region, _WIDEST_CRS_MARGIN_DEGREES) < 0.5:
        raise InputError(
            f"{source}: {pair.label} fall outside the region that {crs.srs} ({crs.name}) is for. Check the crs."
        )
    return Oriented(lon, lat)


def degrees_apart(lon: Floats, lat: Floats, other_lon: Floats | float, other_lat: Floats | float) -> Floats:
    """Give rough distances, in degrees of latitude, also across the antimeridian."""
    east_west = (lon - other_lon + 180) % 360 - 180
    return np.hypot(east_west * np.cos(np.radians(other_lat)), lat - other_lat)


def _possible_ways(east: Floats, north: Floats, unsigned: bool) -> list[_Way]:
    """List the ways that give real latitudes, starting from the one as written."""
    signs = (1, -1) if unsigned else (1,)
    ways: list[_Way] = []
    for swapped, latitudes in ((False, north), (True, east)):
        if np.median(np.abs(latitudes)) <= _HIGHEST_LATITUDE:
            ways += [_Way(swapped, lon_sign, lat_sign) for lat_sign in signs for lon_sign in signs]
    return ways or [_Way()]


def _by_study_area(east: Floats, north: Floats, ways: list[_Way], box: Box) -> _Choice | None:
    shares = [_share_inside(*way.read(east, north), box, _AREA_MARGIN_DEGREES) for way in ways]
    if max(shares) == 0:
        return None
    first_will_do = shares[0] > max(shares) / _DECISIVE_RATIO
    way = ways[0] if first_will_do else ways[np.argmax(shares)]
    return _Choice(way, "the study area lies there")


def _by_timezone(east: Floats, north: Floats, ways: list[_Way], timezone: str | None) -> _Choice | None:
    city = _timezone_city(timezone) if timezone else None
    if city is None:
        return None
    away = [np.median(degrees_apart(*way.read(east, north), *city)) for way in ways]
    nearest, *others = sorted(away)
    if nearest < _NEAR_CITY_DEGREES and all(other > _FAR_FROM_CITY_DEGREES for other in others):
        return _Choice(ways[np.argmin(away)], f"{timezone} lies there")
    return None


def _timezone_city(timezone: str) -> tuple[float, float] | None:
    """Find the longitude and latitude, in whole degrees, of the city that names a time zone."""
    table = resources.files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8")
    found = re.search(rf"\t(?P<lat>[-+]\d\d)\d+(?P<lon>[-+]\d\d\d)\d+\t{re.escape(timezone)}\s", table)
    return (float(found["lon"]), float(found["lat"])) if found else None


def _share_inside(lon: Floats, lat: Floats, box: Box, margin_degrees: float) -> float:
    """Give the share of positions in or near a box, which may cross the antimeridian or span the world."""
    west, south, east, north = box
    width = (east - west) % 360 or 360
    within_lon = (lon - west + margin_degrees) % 360 <= width + 2 * margin_degrees
    within_lat = abs(lat - (south + north) / 2) <= (north - south) / 2 + margin_degrees
    return float(np.mean(within_lon & within_lat))
