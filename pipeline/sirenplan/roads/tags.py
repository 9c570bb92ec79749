"""The one set of rules that turns a road's tags into directions and speeds, whatever the source."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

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
}
ONLY_BY_PERMIT = ("track", "pedestrian", "footway", "cycleway", "path", "bridleway")
NEVER = (
    "steps", "construction", "proposed", "planned", "abandoned", "disused", "razed", "platform", "raceway",
    "corridor", "elevator", "escalator", "bus_guideway", "rest_area", "services", "escape", "no",
    "centroid_connector", "ferry", "rail",
)  # fmt: skip
KEYS = (
    "highway", "name", "ref", "area", "service", "junction", "tunnel", "oneway", "oneway:emergency",
    "emergency", "motorcar", "motor_vehicle", "vehicle", "access", "psv", "bus", "maxspeed",
    "maxspeed:forward", "maxspeed:backward", "maxspeed:type", "source:maxspeed",
)  # fmt: skip
"""Every tag that the rules or the maps read."""

KMH_PER_MPH = 1.609344
_PERMITS = ("yes", "designated", "official", "permissive", "destination", "delivery", "emergency")
_UNIT_KMH = {"mph": KMH_PER_MPH, "knots": 1.852}
_IMPLIED_KMH = {
    "urban": 50.0, "rural": 90.0, "trunk": 100.0, "motorway": 120.0, "living_street": 20.0, "walk": 7.0,
    "bicycle_road": 30.0, "nsl_restricted": 30 * KMH_PER_MPH, "nsl_single": 60 * KMH_PER_MPH,
    "nsl_dual": 70 * KMH_PER_MPH,
}  # fmt: skip
_NATIONAL_KMH = {
    "gr:motorway": 130.0, "gr:trunk": 110.0, "de:rural": 100.0, "at:rural": 100.0, "at:motorway": 130.0,
    "de:living_street": 7.0, "fr:rural": 80.0, "fr:motorway": 130.0, "ch:rural": 80.0, "it:motorway": 130.0,
    "ru:urban": 60.0, "eg:urban": 60.0, "gb:motorway": 70 * KMH_PER_MPH,
}  # fmt: skip


class Rule(NamedTuple):
    """How an emergency vehicle may use a road. A speed of 0 closes that direction."""

    road_class: str
    forward_kmh: float
    backward_kmh: float
    speed_assumed: bool
    no_stopping: bool


def speed_kmh(tag: str) -> float | None:
    """Read a speed limit. Of several, the lowest counts. `none`, `signals` and nonsense give None."""
    speeds = []
    for part in re.split(r"[;|/](?!h)|,\s", tag.lower()):
        part = part.strip()
        country, _, kind = part.rpartition(":")
        if zone := re.fullmatch(r"(\w\w):zone:?(\d{1,3})", part):
            speeds.append(float(zone[2]) * (KMH_PER_MPH if zone[1] in ("gb", "uk", "us") else 1))
        elif number := re.fullmatch(r"(?:\w\w:)?(\d{1,3}(?:[.,]\d+)?)\s*(mph|knots|km/?h|kph|kmph)?", part):
            speeds.append(float(number[1].replace(",", ".")) * _UNIT_KMH.get(number[2], 1))
        elif kind in _IMPLIED_KMH:
            speeds.append(_NATIONAL_KMH.get(f"{country}:{kind}", _IMPLIED_KMH[kind]))
    return min((speed for speed in speeds if 1 <= speed <= 200), default=None)


def read_tags(
    tags: Mapping[str, str], *, classes: Collection[str] | None = None, speeds_kmh: Mapping[str, float]
) -> Rule | str:
    """Give the rule for a road, or the reason why it is left out.

    A road with an empty `highway` tag comes from a layer without classes, and passes any `classes`.
    """
    kind = tags.get("highway") or "road"
    family = kind.removesuffix("_link")
    for_emergencies = (
        tags.get("emergency") in _PERMITS
        or tags.get("service") == "emergency_access"
        or "emergency" in (tags.get("access"), tags.get("motor_vehicle"))
    )
    access = next((tags[key] for key in ("motorcar", "motor_vehicle", "vehicle", "access") if key in tags), "")
    for_buses = tags.get("psv") in _PERMITS or tags.get("bus") in _PERMITS or kind == "busway"
    for_cars = "motorcar" in tags or "motor_vehicle" in tags
    if kind in NEVER or tags.get("area") == "yes" or (kind not in CLASS_SPEED_KMH and kind not in speeds_kmh):
        return "not a road for vehicles"
    if classes is not None and family not in classes and tags.get("highway"):
        return "not in roads.classes"
    if classes is None and kind in ONLY_BY_PERMIT:
        permitted = for_emergencies or for_buses or (for_cars and access in _PERMITS)
        if not permitted:
            return "not a road for vehicles"
    if tags.get("emergency") == "no" or (access == "no" and not (for_emergencies or for_buses)):
        return "closed to emergency vehicles"
    if tags.get("service") in ("parking_aisle", "drive-through") and not for_emergencies:
        return "parking aisle"

    oneway = tags.get("oneway:emergency", tags.get("oneway", "")).lower()
    if oneway == "reversible":
        return "direction changes by time of day"
    implied = kind in ("motorway", "motorway_link") or tags.get("junction") in ("roundabout", "circular")
    forward = oneway not in ("-1", "reverse")
    backward = oneway not in ("yes", "true", "1") and (oneway != "" or not implied)

    default = speeds_kmh.get(kind, CLASS_SPEED_KMH.get(kind, 0.0))
    limit = speed_kmh(tags.get("maxspeed") or tags.get("maxspeed:type") or tags.get("source:maxspeed", ""))
    limits = [speed_kmh(tags.get(f"maxspeed:{way}", "")) or limit for way in ("forward", "backward")]
    # A lane or a track may carry the national limit, which nobody drives there.
    slow = kind in ONLY_BY_PERMIT or kind in ("service", "living_street")
    ceiling = default if slow else 20.0 if access == "private" and tags.get("highway") else float("inf")
    speeds = [min(each or default, ceiling) for each in limits]
    no_stopping = family == "motorway" or tags.get("tunnel", "no") not in ("no", "building_passage")
    return Rule(kind, speeds[0] * forward, speeds[1] * backward, not any(limits), no_stopping)


def overpass_filter(classes: Collection[str] | None) -> str:
    """Write the Overpass filter that fetches every way these rules could use."""
    if classes is None:
        return f'["highway"]["area"!~"yes"]["highway"!~"^({"|".join(NEVER)})$"]'
    return f'["highway"~"^({"|".join(sorted(classes))})(_link)?$"]["area"!~"yes"]'
