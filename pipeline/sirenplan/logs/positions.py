"""Turn coordinate columns into longitude and latitude, without guessing in silence."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

import numpy as np
from pyproj import CRS

from sirenplan.errors import InputError
from sirenplan.files.tables import Rows, Table
from sirenplan.logs.coordinates import Numbers, Pair, read_km, read_pair
from sirenplan.model.arrays import Bools, Floats
from sirenplan.notes import Note, counted, listed, note
from sirenplan.roads.crs import DEGREES, project
from sirenplan.roads.geometry import Box

NO_POSITION = "no position"
PLACEHOLDER = "placeholder position, such as 0, 0"
IMPOSSIBLE = "position out of range"
REASONS = ("", NO_POSITION, PLACEHOLDER, IMPOSSIBLE)


@dataclass(frozen=True)
class Surroundings:
    """What is known of where positions should lie.

    `posts` turns kilometre posts into longitude and latitude. `section` is the config section that holds `crs`.
    """

    crs: str | None = None
    box: Box | None = None
    timezone: str | None = None
    posts: Callable[[Floats], tuple[Floats, Floats]] | None = None
    section: str = "calls"


@dataclass
class Positions:
    """Degrees for each row, or NaN with an index into `REASONS`."""

    lon: Floats
    lat: Floats
    reason: Any
    columns: list[str]
    notes: list[Note] = field(default_factory=list)
    needs_crs: Any = False
    unsigned: bool = False
    known_to_m: float = 0

    @property
    def known(self) -> Bools:
        """Tell which rows have a position."""
        return self.reason == 0


def read_positions(table: Table, rows: Rows, pairs: list[Pair], km: str | None, around: Surroundings) -> Positions:
    """Give each row the position from the first pair that has one. Later pairs must agree with the first."""
    if not pairs:
        return _from_posts(table, rows, km, around)
    readings = [_convert(pairs[0], read_pair(pairs[0], rows), table.source, around)]
    if not readings[0].known.all() or readings[0].unsigned or around.crs:
        readings += [_convert(pair, read_pair(pair, rows), table.source, around) for pair in pairs[1:]]
    readings.sort(key=lambda reading: (not reading.known.any(), reading.unsigned))
    best = readings[0]
    for other in readings[1:]:
        rescued = other.known & ~best.known
        if not _agree(best, other, table.source, around) or not rescued.any():
            continue
        best.lon[rescued], best.lat[rescued], best.reason[rescued] = other.lon[rescued], other.lat[rescued], 0
        best.columns += other.columns
        text = f"{counted(rescued.sum(), 'row')} took their position from {' and '.join(other.columns)}."
        best.notes += [note("info", text), *other.notes]
    for reading in readings:
        lost = np.sum(reading.needs_crs & (~best.known | best.unsigned))
        if lost > max(0.02 * best.known.sum(), 2 * best.known.any()):
            raise InputError(
                f"{table.source}: {' and '.join(reading.columns[:2])} hold projected coordinates, not degrees, and "
                f"nothing else places {counted(lost, 'row')}. Add the line `crs: EPSG:<code>` under "
                f"{around.section} (with `sirenplan calls`: --crs EPSG:<code>). QGIS shows the code in a "
                "layer's properties; the Greek Grid is EPSG:2100, the British EPSG:27700."
            )
    if km and around.posts and not best.known.all():
        posts = _from_posts(table, rows, km, around)
        rescued = posts.known & ~best.known
        best.lon[rescued], best.lat[rescued], best.reason[rescued] = posts.lon[rescued], posts.lat[rescued], 0
    if not best.known.any():
        cause = {NO_POSITION: "empty or unreadable", PLACEHOLDER: "0, 0 or another placeholder"}.get(
            REASONS[np.bincount(best.reason).argmax()], "out of range"
        )
        raise InputError(
            f"{table.source}: every position in {' and '.join(best.columns)} is {cause}. Export it again with "
            "coordinates, or geocode the addresses in QGIS."
        )
    return best


def _from_posts(table: Table, rows: Rows, km: str | None, around: Surroundings) -> Positions:
    if km is None:
        fix = (
            "Name them, like `columns: {lon: A, lat: B}` under calls"
            if around.section == "calls"
            else "Call them lon and lat"
        )
        raise InputError(f"{table.source}: no coordinate columns were found among {listed(table.header, 40)}. {fix}.")
    if around.posts is None:
        raise InputError(
            f"{table.source}: column {km!r} holds kilometre posts, which need area.corridor. Add it to the "
            "config, and give the config to `sirenplan calls` in place of the log."
        )
    posts = read_km(rows[km])
    lon, lat = around.posts(posts)
    reason = np.select([np.isnan(posts), np.isnan(lon)], [REASONS.index(NO_POSITION), REASONS.index(IMPOSSIBLE)])
    return Positions(lon, lat, reason, [km])


def _convert(pair: Pair, values: Numbers, source: str, around: Surroundings) -> Positions:
    east, north = values.east, values.north
    label = " and ".join(pair.columns)
    found = Positions(np.full(len(east), np.nan), np.full(len(east), np.nan), None, list(pair.columns))
    present = np.isfinite(east + north)
    placeholder = present & (np.abs(east) == np.abs(north)) & (east == np.round(east)) & _is_filler(east)
    small = np.maximum(np.abs(east), np.abs(north)) <= 180
    degrees, metres = present & ~placeholder & small, present & ~placeholder & ~small
    crs = CRS(around.crs or DEGREES)
    if degrees.any():
        lon, lat = _orient(east[degrees], north[degrees], pair, values, around, found)
        found.lon[degrees], found.lat[degrees] = (
            project(lon, lat, crs.srs, DEGREES) if crs.is_geographic and around.crs else (lon, lat)
        )
    if metres.any() and crs.is_projected:
        strict = metres.sum() > degrees.sum()
        found.lon[metres], found.lat[metres] = _unproject(
            east[metres], north[metres], crs, f"{source}: {label}", found, strict
        )
    else:
        found.needs_crs = metres & (east != 0) & (north != 0)
    good = np.isfinite(found.lon) & (np.abs(found.lat) <= 90)
    if good.any():
        away = _degrees_apart(found.lon, found.lat, np.median(found.lon[good]), np.median(found.lat[good]))
        placeholder |= ((east == 0) | (north == 0)) & ~(away < 0.5)
        good &= ~placeholder & (away < max(8, 5 * np.percentile(away[good], 90)))
    found.reason = np.select([good, ~present, placeholder], [0, 1, 2], 3)
    found.lon[~good] = found.lat[~good] = np.nan
    if size_m := _precision_m(values, good, crs if metres.sum() > degrees.sum() else None):
        found.known_to_m = size_m
        size = f"{size_m / 1000:.3g} km" if size_m >= 999 else f"{size_m:.0f} m"
        text = f"Positions in {label} are known only to {size}. Zones or differences finer than that mean nothing."
        found.notes.append(note("warning", text))
    return found


def _is_filler(values: Floats) -> Bools:
    return np.isin(np.abs(values), [0, 1, *(10**digits - 1 for digits in range(2, 9))])


def _degrees_apart(lon: Floats, lat: Floats, other_lon: Any, other_lat: Any) -> Floats:
    return np.hypot(((lon - other_lon + 180) % 360 - 180) * np.cos(np.radians(other_lat)), lat - other_lat)


def _orient(
    east: Floats, north: Floats, pair: Pair, values: Numbers, around: Surroundings, found: Positions
) -> tuple[Floats, Floats]:
    """Settle which number is the longitude, and the hemisphere of unsigned angles."""
    label = " and ".join(pair.columns)
    signs = [(1, 1), (-1, 1), (1, -1), (-1, -1)] if values.unsigned else [(1, 1)]
    ways = [(swap, *sign) for swap in (False, True) for sign in signs]

    def apply(way: tuple[bool, int, int]) -> tuple[Floats, Floats]:
        return (north if way[0] else east) * way[1], (east if way[0] else north) * way[2]

    ways = [way for way in ways if np.median(np.abs(apply(way)[1])) <= 85] or ways[:1]
    best, evidence = ways[0], "latitudes end at 90" if len(ways) == 1 else ""
    if around.box:
        shares = [_share_inside(*apply(way), around.box, 0.05) for way in ways]
        if max(shares) > 0:
            best, evidence = (
                ways[0 if shares[0] > max(shares) / 10 else int(np.argmax(shares))],
                "the study area lies there",
            )
    elif city := _timezone_city(around.timezone):
        away = [np.median(_degrees_apart(*apply(way), *city)) for way in ways]
        if min(away) < 8 and sorted([*away, np.inf])[1] > 10:
            best, evidence = ways[int(np.argmin(away))], f"{around.timezone} lies there"
    found.unsigned = values.unsigned and (not evidence or len(ways) == 1)
    lon, lat = apply(best)
    centre = f"latitude {np.median(lat):.1f}, longitude {np.median(lon):.1f}"
    if found.unsigned or not (pair.named or evidence):
        doubt = "the hemisphere" if found.unsigned else "which number is the latitude"
        text = f"{label}: nothing shows {doubt}. Positions were read as near {centre}; a study area would settle it."
        found.notes.append(note("warning", text))
    elif best != (False, 1, 1):
        change = "the other way round (they were swapped)" if best[0] else "with a minus sign"
        text = f"{label}: read {change}, as near {centre}, because {evidence}."
        found.notes.append(note("warning" if pair.named else "info", text))
    return lon, lat


def _share_inside(lon: Floats, lat: Floats, box: Box, margin: float) -> float:
    west, south, east, north = box
    width = (east - west) % 360 or 360
    return float(
        np.mean(
            ((lon - west + margin) % 360 <= width + 2 * margin)
            & (abs(lat - (south + north) / 2) <= (north - south) / 2 + margin)
        )
    )


def _timezone_city(timezone: str | None) -> tuple[float, float] | None:
    """Find the city that names a time zone."""
    table = resources.files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8")
    found = re.search(rf"\t([-+]\d\d)\d+([-+]\d\d\d)\d+\t{re.escape(timezone or '?')}\s", table)
    return (float(found[2]), float(found[1])) if found else None


def _unproject(
    east: Floats, north: Floats, crs: CRS, what: str, found: Positions, strict: bool
) -> tuple[Floats, Floats]:
    """Transform to degrees, in the order of axes that falls where the CRS is meant to be used."""
    box = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    lon, lat = project(east, north, crs.srs, DEGREES)
    if _share_inside(lon, lat, box, 1) < 0.5:
        swapped = project(north, east, crs.srs, DEGREES)
        if _share_inside(*swapped, box, 1) >= 0.5:
            text = f"{' and '.join(found.columns)}: read the other way round, since only that fits {crs.name}."
            found.notes.append(note("warning", text))
            return swapped
        if strict and _share_inside(lon, lat, box, 4) < 0.5:
            raise InputError(f"{what} fall outside the region that {crs.srs} ({crs.name}) is for. Check the crs.")
    return lon, lat


def _agree(best: Positions, other: Positions, source: str, around: Surroundings) -> bool:
    both = best.known & other.known
    if other.unsigned or not both.any():
        return not other.unsigned
    sizes = [np.abs(values[both]) for values in (best.lon, best.lat, other.lon, other.lat)]
    apart_km = 111 * np.median(_degrees_apart(*sizes))
    if apart_km > 20 and around.crs:
        raise InputError(
            f"{source}: read as {around.crs}, {' and '.join(other.columns)} lie {apart_km:,.0f} km from "
            f"{' and '.join(best.columns)}. Check the crs, or name the right pair in calls.columns."
        )
    return bool(apart_km < 1.5 and np.median(np.abs(best.lon - other.lon)[both]) < 0.1)


def _precision_m(values: Numbers, good: Bools, crs: CRS | None) -> float:
    """Give the size to which positions were masked or rounded, if it is 500 m or more."""
    unit_m = crs.axis_info[0].unit_conversion_factor if crs and crs.is_projected else 111_000
    size = values.masked
    places = np.unique((values.east[good] + 1j * values.north[good])[:5000])
    if not size and len(places) >= 30:
        steps = np.r_[places.real - places.real[0], places.imag - places.imag[0]]
        sizes = (10_000, 1000, 500) if crs else (0.1, 0.01)
        size = next((s for s in sizes if np.allclose(steps / s, np.round(steps / s), rtol=0, atol=1e-6)), 0)
    return float(size * unit_m) if size * unit_m >= 500 else 0.0
