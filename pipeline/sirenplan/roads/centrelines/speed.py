"""A line layer's speed column, and its unit."""

import re
from collections import Counter
from importlib import resources

from sirenplan.files.names import key
from sirenplan.notes import Note, counted, listed, note
from sirenplan.roads.centrelines.columns import Columns, Role, Values, share_of
from sirenplan.roads.speeds import speed_kmh

_NUMBER = re.compile(r"\d{1,3}([.,]\d+)?")
_NO_SPEED = re.compile(r"-\d+(\.0*)?|0+(\.0*)?|9{3,}|none|unknown|n/?a|signals|variable|")
"""What layers write where there is no limit, or none is known."""
_SLOWEST_USUAL_KMH = 10
"""A column whose values are mostly below this holds categories, not speeds."""
_FASTEST_MPH = 85
_UNKNOWN_MPH = 99
"""A stand-in for an unknown limit, and so no sign that the unit is km/h."""
_MOST_TOO_FAST = 0.01
_CONVERTED_KMH = (24, 32, 48, 56, 64, 72, 88, 89, 97, 113)
"""The usual limits in miles, converted. Signs show multiples of five, which these are not."""
_MOST_CONVERTED = 0.3
"""With larger shares of values that are too fast or converted, the unit is km/h even where signs are in miles."""
_SIGNED_IN_MPH = {
    *("US", "PR", "GU", "VI", "AS", "MP"),
    *("GB", "IM", "JE", "GG", "AI", "VG", "KY", "FK", "MS", "SH", "TC"),
    *("AG", "BS", "BZ", "DM", "GD", "KN", "LC", "VC", "LR", "MH", "FM", "PW", "WS"),
}
"""The countries and territories whose road signs are in miles an hour."""


def _holds_speeds(values: Values) -> bool:
    known = Counter({value: count for value, count in values.items() if not _NO_SPEED.fullmatch(value.lower())})
    return share_of(known, lambda value: (speed_kmh(value) or 0) >= _SLOWEST_USUAL_KMH) >= 0.5


def _states_units(values: Values) -> bool:
    return share_of(values, lambda value: re.fullmatch(r"\d+ ?(mph|km/?h|kph)", value.lower()) is not None) > 0.5


SPEED = Role(
    "speed",
    usual="maxspeed speedkmh speedkph speedmph speedlimit maxspeedkmh speedlimitmph speedlimi speed kmh mph",
    like=(
        r"^(?!.*(hump|bump|camera|source|src|type|date|unit|forward|backward))"
        r".*(speed|spd|mph|kph|kmh|vmax|postedsp|veloc|vitesse|tempo(?!r)|geschw|snelh|hastigh|fartsgr|ταχυτ|سرع)"
    ),
    fits=_holds_speeds,
    unmistakable=_states_units,
)


def read_speeds(columns: Columns, column: str, *, from_osm: bool) -> tuple[list[str], str, list[Note]]:
    """Give each line's `maxspeed` tag, the unit of the column's bare numbers, and what was assumed."""
    cells = ["" if _NO_SPEED.fullmatch(cell.lower()) else cell for cell in columns.cells(column)]
    values = Counter(cells)
    unit, notes = _unit(columns, column, values, from_osm)
    tag = {value: f"{value} mph" if unit == "mph" and _NUMBER.fullmatch(value) else value for value in values}
    if unread := sorted(value for value in values if value and speed_kmh(tag[value]) is None):
        lines = counted(sum(values[value] for value in unread), "line")
        text = f"{columns.path.name}: {listed(unread)} in {column!r} is no speed, so {lines} take their class's."
        notes.append(note("info", text))
    return [tag[cell] for cell in cells], unit, notes


def _unit(columns: Columns, column: str, values: Values, from_osm: bool) -> tuple[str, list[Note]]:
    """Take the unit of the bare numbers from the config, else the column's name, else the country and the values."""
    if columns.settings.speed_unit:
        return columns.settings.speed_unit, []
    bare = Counter({value: count for value, count in values.items() if _NUMBER.fullmatch(value)})
    if not bare:
        return "the units that it states", []
    if "mph" in key(column):
        return "mph", []
    if re.search("kmh|kph", key(column)) or (from_osm and key(column) == "maxspeed"):
        return "km/h", []

    west, south, east, north = columns.frame.total_bounds
    country = _country_at((west + east) / 2, (south + north) / 2)
    if country not in _SIGNED_IN_MPH:
        unit, why = "km/h", "as on the road signs there"
    elif _cannot_be_mph(bare):
        unit, why = "km/h", "since the values are not those of signs in miles"
    else:
        unit, why = "mph", f"as on the road signs there ({country})"
    text = f"Speeds in {column!r} are taken as {unit}, {why}. If they are not, set roads.speed_unit to km/h or mph."
    return unit, [note("assumed", text)]


def _cannot_be_mph(bare: Values) -> bool:
    """Tell whether too many of some numbers are converted from miles, or faster than any sign in miles."""
    number = {value: float(value.replace(",", ".")) for value in bare}
    converted = share_of(bare, lambda value: round(number[value]) in _CONVERTED_KMH)
    too_fast = share_of(bare, lambda value: number[value] > _FASTEST_MPH and number[value] != _UNKNOWN_MPH)
    return converted > _MOST_CONVERTED or too_fast > _MOST_TOO_FAST


def _country_at(lon: float, lat: float) -> str | None:
    """Give the code of the country at a point, by way of its time zone, without a network."""
    from tzfpy import get_tz

    zone = get_tz(lon, lat)
    table = resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return next((country for country, _position, name, *_comment in rows if name == zone), None)
