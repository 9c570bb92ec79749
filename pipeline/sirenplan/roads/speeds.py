"""How fast a road can be driven: by its class, its limit and its surface."""

import re
from collections.abc import Mapping

import numpy as np

from sirenplan.model.arrays import Floats

KMH_PER_MPH = 1.609344
_MIN_PER_M_AT_1_KMH = 0.06
CLASS_SPEED_KMH = {
    "motorway": 100.0,
    "motorway_link": 60.0,
    "trunk": 80.0,
    "trunk_link": 50.0,
    "primary": 55.0,
    "primary_link": 40.0,
    "secondary": 50.0,
    "secondary_link": 40.0,
    "tertiary": 40.0,
    "tertiary_link": 30.0,
    "unclassified": 35.0,
    "residential": 30.0,
    "living_street": 15.0,
    "service": 20.0,
    "busway": 40.0,
    "road": 35.0,
    "track": 15.0,
    "pedestrian": 10.0,
    "footway": 10.0,
    "cycleway": 10.0,
    "path": 10.0,
    "bridleway": 10.0,
    "ferry": 15.0,
}
"""The speed of each class of road where no limit is known."""
_LEAST_LIMIT_KMH, _MOST_LIMIT_KMH = 1, 200
"""A limit outside these is a mistake."""
_UNIT_KMH = {"mph": KMH_PER_MPH, "knots": 1.852}

_IMPLIED_KMH = {
    "urban": 50.0, "rural": 90.0, "trunk": 100.0, "motorway": 120.0, "living_street": 20.0, "walk": 7.0,
    "bicycle_road": 30.0, "nsl_restricted": 30 * KMH_PER_MPH, "nsl_single": 60 * KMH_PER_MPH,
    "nsl_dual": 70 * KMH_PER_MPH,
}  # fmt: skip
"""What a limit such as `GR:urban` stands for in most countries."""
_NATIONAL_KMH: dict[str, dict[str, float]] = {
    "at": {"rural": 100, "motorway": 130},
    "be-bru": {"urban": 30, "rural": 70},
    "be-vlg": {"rural": 70},
    "bg": {"motorway": 140},
    "by": {"urban": 60, "motorway": 110},
    "ca-on": {"rural": 80},
    "ch": {"rural": 80},
    "de": {"rural": 100, "living_street": 7},
    "dk": {"rural": 80, "motorway": 130},
    "eg": {"urban": 60},
    "es": {"trunk": 90},
    "fi": {"rural": 80},
    "fr": {"rural": 80, "motorway": 130},
    "gb": {"urban": 30 * KMH_PER_MPH, "rural": 60 * KMH_PER_MPH, "motorway": 70 * KMH_PER_MPH},
    "gr": {"trunk": 110, "motorway": 130},
    "hu": {"trunk": 110, "motorway": 130},
    "it": {"motorway": 130},
    "li": {"rural": 80},
    "nl": {"rural": 80},
    "no": {"rural": 80, "motorway": 110},
    "ph": {"urban": 40, "rural": 80, "motorway": 100},
    "pl": {"expressway": 120, "motorway": 140},
    "ro": {"motorway": 130},
    "rs": {"rural": 80, "motorway": 130},
    "ru": {"urban": 60, "motorway": 110},
    "se": {"rural": 70, "motorway": 110},
    "za": {"urban": 60, "rural": 100},
}
"""Where a country differs. Most figures are those of OSRM's car profile and SUMO's OpenStreetMap importer."""

_SURFACE_KMH: dict[str, dict[str, float]] = {
    "surface": {
        **dict.fromkeys(("compacted", "fine_gravel", "paving_stones", "bricks", "metal"), 60),
        **dict.fromkeys(("unpaved", "gravel", "pebblestone", "dirt", "ground", "sett", "wood", "grass_paver"), 40),
        **dict.fromkeys(("cobblestone", "unhewn_cobblestone"), 30),
        **dict.fromkeys(("earth", "grass", "sand", "rock", "stone", "snow", "ice"), 20),
        "mud": 10,
    },
    "tracktype": {"grade2": 40, "grade3": 30, "grade4": 20, "grade5": 10},
    "smoothness": {"intermediate": 80, "bad": 40, "very_bad": 20, "horrible": 10, "very_horrible": 5, "impassable": 0},
}
"""The most that a surface allows, after OSRM's car profile, and lower on loose ground for heavier vehicles."""
SURFACE_KEYS = tuple(_SURFACE_KMH)

_BETWEEN_LIMITS = re.compile(r"[;|/](?!h)|,\s")
"""What separates several limits. The slash of km/h and a decimal comma do not."""
_ZONE_LIMIT = re.compile(r"(?P<country>\w\w):zone:?(?P<limit>\d{1,3})")
_NUMBER_LIMIT = re.compile(r"(?:\w\w:)?(?P<limit>\d{1,3}(?:[.,]\d+)?)\s*(?P<unit>mph|knots|km/?h|kph|kmph)?")
_ZONES_IN_MPH = ("gb", "uk", "us")
_MINUTES = re.compile(r"\d{1,4}(\.\d+)?")
_CLOCK_DURATION = re.compile(r"(\d{1,3}):(\d\d)(?::(\d\d))?")
_ISO_DURATION = re.compile(r"PT(?:(\d{1,3})H)?(?:(\d{1,4})M)?(?:(\d{1,5})S)?")


def minutes_to_cover(length_m: Floats, kmh: Floats | float) -> Floats:
    """Give the minutes that some lengths take at some speeds. A speed of 0 closes the way, which takes for ever."""
    never = np.full(np.broadcast(length_m, kmh).shape, np.inf)
    return np.divide(length_m * _MIN_PER_M_AT_1_KMH, kmh, out=never, where=np.greater(kmh, 0))


def speed_kmh(tag: str) -> float | None:
    """Read a speed limit. Of several, the lowest counts. `none`, `signals` and nonsense give None."""
    speeds = (_one_limit_kmh(part.strip()) for part in _BETWEEN_LIMITS.split(tag.lower()))
    sensible = (speed for speed in speeds if speed is not None and _LEAST_LIMIT_KMH <= speed <= _MOST_LIMIT_KMH)
    return min(sensible, default=None)


def _one_limit_kmh(text: str) -> float | None:
    """Read a limit such as `de:zone30`, `30 mph` or `gr:urban`."""
    if zone := _ZONE_LIMIT.fullmatch(text):
        unit_kmh = KMH_PER_MPH if zone["country"] in _ZONES_IN_MPH else 1
        return float(zone["limit"]) * unit_kmh
    if number := _NUMBER_LIMIT.fullmatch(text):
        return float(number["limit"].replace(",", ".")) * _UNIT_KMH.get(number["unit"], 1)
    country, _, kind = text.rpartition(":")
    national = _NATIONAL_KMH.get("gb" if country == "uk" else country, {})
    return national.get(kind, _IMPLIED_KMH.get(kind))


def surface_kmh(tags: Mapping[str, str]) -> float:
    """Give the most that a road's surface allows: 0 if it is impassable, and infinity if it sets no limit."""
    limits = (table.get(value) for key, table in _SURFACE_KMH.items() for value in tags.get(key, "").split(";"))
    return min((limit for limit in limits if limit is not None), default=float("inf"))


def duration_min(tag: str) -> float | None:
    """Read a ferry's `duration`: minutes, `hh:mm`, `hh:mm:ss`, or ISO 8601 such as `PT1H10M`. Zero gives None."""
    text = tag.strip().upper()
    if _MINUTES.fullmatch(text):
        total_min = float(text)
    elif parts := _CLOCK_DURATION.fullmatch(text) or _ISO_DURATION.fullmatch(text):
        hours, minutes, seconds = (int(part or 0) for part in parts.groups())
        total_min = 60 * hours + minutes + seconds / 60
    else:
        return None
    return total_min if total_min > 0 else None
