"""The one set of rules that turns a road's tags into directions and speeds, whatever the source."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sirenplan.roads.network import AT_GRADE, ELEVATED, FERRY, TUNNEL
from sirenplan.roads.speeds import CLASS_SPEED_KMH, SURFACE_KEYS, speed_kmh, surface_kmh

ONLY_BY_PERMIT = ("pedestrian", "footway", "cycleway", "path", "bridleway")
"""The classes that are driven only where a tag opens them to motor vehicles."""
NEVER = (
    "steps", "construction", "proposed", "planned", "abandoned", "disused", "razed", "platform", "raceway",
    "corridor", "elevator", "escalator", "bus_guideway", "rest_area", "services", "escape", "no",
    "centroid_connector", "rail",
)  # fmt: skip
"""The values of `highway` that are never driven."""
PERMIT_KEYS = ("emergency", "psv", "bus", "motorcar", "motor_vehicle")
"""The keys that can open a path or a pedestrian street."""
PERMITS = ("yes", "designated", "official", "permissive", "destination", "delivery", "emergency")
"""The values with which they do."""
NOT_A_ROAD = "not a road for vehicles"
NOT_IN_CLASSES = "not in roads.classes"
_CLOSED = "closed to emergency vehicles"

_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_ONEWAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
"""These two list the most specific key first, as OpenStreetMap ranks them."""
_BUS_ONEWAY_KEYS = ("oneway:psv", "oneway:bus")
_BUSWAY_KEYS = ("busway", "busway:left", "busway:right", "psv", "bus")
_BUS_LANE_KEYS = {way: (f"lanes:psv:{way}", f"lanes:bus:{way}") for way in ("forward", "backward")}
_ONE_DIRECTION_KEYS = {way: (f"motor_vehicle:{way}", f"vehicle:{way}") for way in ("forward", "backward")}
KEYS = tuple(dict.fromkeys((
    "highway", "name", "ref", "area", "service", "junction", "tunnel", "bridge", "route", "duration", "foot",
    "oneway:emergency", "maxspeed", "maxspeed:forward", "maxspeed:backward", "maxspeed:type", "source:maxspeed",
    *PERMIT_KEYS, *_ACCESS_KEYS, *_ONEWAY_KEYS, *_BUS_ONEWAY_KEYS, *_BUSWAY_KEYS, *SURFACE_KEYS,
    *(key for keys in (*_BUS_LANE_KEYS.values(), *_ONE_DIRECTION_KEYS.values()) for key in keys),
)))  # fmt: skip
"""Every tag of a way that the rules or the maps read."""

_FIXED_BARRIERS = (
    "block", "bollard", "jersey_barrier", "wall", "fence", "guard_rail", "ditch", "debris", "log", "planter", "tyres",
    "stile", "turnstile", "full-height_turnstile", "kissing_gate", "cycle_barrier", "motorcycle_barrier", "wicket_gate",
)  # fmt: skip
_MOVABLE_BOLLARDS = ("rising", "removable", "foldable", "flexible")
_PRIVATE_KMH = 20.0
_SLOW_CLASSES = ("track", "service", "living_street", *ONLY_BY_PERMIT)
"""These may carry the national limit, which nobody drives there."""


class Rule(NamedTuple):
    """How an emergency vehicle may use a road. A speed of 0 closes that direction.

    `grade` and `last_resort` are as in the Network.
    """

    road_class: str
    forward_kmh: float
    backward_kmh: float
    speed_assumed: bool
    grade: int = AT_GRADE
    last_resort: bool = False


def read_tags(
    tags: Mapping[str, str], *, classes: Collection[str] | None = None, speeds_kmh: Mapping[str, float]
) -> Rule | str:
    """Give the rule for a road, or the reason why it is left out.

    Parameters
    ----------
    tags
        OpenStreetMap's tags. A road with no `highway` comes from a layer without classes, and passes any `classes`.
    classes
        `roads.classes`: the only classes to use. None takes all that can be driven.
    speeds_kmh
        `roads.speeds_kmh`: the planner's speeds by class, for roads without a limit.
    """
    kind = "ferry" if tags.get("route") == "ferry" else tags.get("highway") or "road"
    if reason := _why_left_out(kind, tags, classes, speeds_kmh):
        return reason
    default_kmh = speeds_kmh.get(kind, CLASS_SPEED_KMH.get(kind, 0.0))
    if kind == "ferry":
        return Rule(kind, default_kmh, default_kmh, speed_assumed=True, grade=FERRY, last_resort=True)

    forward, backward = _open_directions(kind, tags)
    if not (forward or backward):
        return _CLOSED
    reversible = (tags.get("oneway:emergency") or _first(tags, _ONEWAY_KEYS)) == "reversible"
    farm_track = kind == "track" and classes is None and not _has_permit(tags)
    last_resort = reversible or farm_track

    forward_limit = _limit_kmh(tags, "forward")
    backward_limit = _limit_kmh(tags, "backward")
    ceiling_kmh = _ceiling_kmh(kind, tags, default_kmh)
    forward_kmh = min(forward_limit or default_kmh, ceiling_kmh)
    backward_kmh = min(backward_limit or default_kmh, ceiling_kmh)
    return Rule(
        road_class=kind,
        # A last resort is open in both directions.
        forward_kmh=forward_kmh if forward or last_resort else 0.0,
        backward_kmh=backward_kmh if backward or last_resort else 0.0,
        speed_assumed=forward_limit is None and backward_limit is None,
        grade=_grade(tags),
        last_resort=last_resort,
    )


def stops_vehicles(tags: Mapping[str, str]) -> bool:
    """Tell whether a node is a barrier that an emergency vehicle cannot pass. Crews open gates, unless barred."""
    if "barrier" not in tags or _for_emergencies(tags):
        return False
    if tags.get("emergency") == "no":
        return True
    if _for_buses(tags) or tags.get("bollard") in _MOVABLE_BOLLARDS:
        return False
    if tags["barrier"] in _FIXED_BARRIERS:
        # On a bollard, a general `access` speaks of walkers and cyclists.
        return _first(tags, ("motorcar", "motor_vehicle", "vehicle")) not in (*PERMITS, "private")
    return _first(tags, _ACCESS_KEYS) == "no"


def _why_left_out(
    kind: str, tags: Mapping[str, str], classes: Collection[str] | None, speeds_kmh: Mapping[str, float]
) -> str | None:
    access = _first(tags, _ACCESS_KEYS)
    if kind in NEVER or tags.get("area") == "yes" or (kind not in CLASS_SPEED_KMH and kind not in speeds_kmh):
        return NOT_A_ROAD
    if kind == "ferry":
        # A ferry that speaks of walkers, and not of vehicles, takes none.
        if "foot" in tags and not access and not _for_emergencies(tags):
            return "a ferry for passengers"
    elif classes is not None and kind.removesuffix("_link") not in classes and tags.get("highway"):
        return NOT_IN_CLASSES
    if classes is None and kind in ONLY_BY_PERMIT and not _has_permit(tags):
        return NOT_A_ROAD
    barred = access == "no" and not (_for_emergencies(tags) or _for_buses(tags) or kind == "busway")
    if barred or tags.get("emergency") == "no":
        return _CLOSED
    if tags.get("service") in ("parking_aisle", "drive-through") and not _for_emergencies(tags):
        return "parking aisle"
    if not surface_kmh(tags):
        return "impassable"
    return None


def _limit_kmh(tags: Mapping[str, str], direction: str) -> float | None:
    """Give the speed limit in the direction "forward" or "backward", if one is known."""
    general = tags.get("maxspeed") or tags.get("maxspeed:type") or tags.get("source:maxspeed", "")
    return speed_kmh(tags.get(f"maxspeed:{direction}", "")) or speed_kmh(general)


def _ceiling_kmh(kind: str, tags: Mapping[str, str], default_kmh: float) -> float:
    """Give the most that a road allows, whatever its limit."""
    ceiling_kmh = surface_kmh(tags)
    if kind in _SLOW_CLASSES:
        return min(ceiling_kmh, default_kmh)
    if _first(tags, _ACCESS_KEYS) == "private" and tags.get("highway"):
        return min(ceiling_kmh, _PRIVATE_KMH)
    return ceiling_kmh


def _first(tags: Mapping[str, str], keys: Collection[str]) -> str:
    """Give the value of the first of some keys that is present, in lower case; or else the empty text."""
    return next((tags[key].lower() for key in keys if key in tags), "")


def _for_emergencies(tags: Mapping[str, str]) -> bool:
    return (
        tags.get("emergency") in PERMITS
        or tags.get("service") == "emergency_access"
        or "emergency" in (tags.get("access"), tags.get("motor_vehicle"))
    )


def _for_buses(tags: Mapping[str, str]) -> bool:
    return tags.get("psv") in PERMITS or tags.get("bus") in PERMITS


def _has_permit(tags: Mapping[str, str]) -> bool:
    """Tell whether a path or track is expressly open to motor vehicles of some kind."""
    return _for_emergencies(tags) or _for_buses(tags) or _first(tags, ("motorcar", "motor_vehicle")) in PERMITS


def _open_directions(kind: str, tags: Mapping[str, str]) -> tuple[bool, bool]:
    """Tell whether a road may be driven along its line, and against it. Emergency vehicles use bus contraflows."""
    if "oneway:emergency" in tags:
        return _directions(tags["oneway:emergency"].lower())
    one_way_by_nature = kind in ("motorway", "motorway_link") or tags.get("junction") in ("roundabout", "circular")
    implied = "yes" if one_way_by_nature else "no"
    forward, backward = _directions(_first(tags, _ONEWAY_KEYS) or implied)
    forward &= _first(tags, _ONE_DIRECTION_KEYS["forward"]) != "no"
    backward &= _first(tags, _ONE_DIRECTION_KEYS["backward"]) != "no"
    if any(tags.get(key, "").startswith("opposite") for key in _BUSWAY_KEYS):
        return True, True
    for key in _BUS_ONEWAY_KEYS:
        if key in tags:
            buses_forward, buses_backward = _directions(tags[key].lower())
            forward |= buses_forward
            backward |= buses_backward
    forward |= _has_bus_lane(tags, "forward")
    backward |= _has_bus_lane(tags, "backward")
    return forward, backward


def _has_bus_lane(tags: Mapping[str, str], direction: str) -> bool:
    return _first(tags, _BUS_LANE_KEYS[direction]) not in ("", "0")


def _directions(oneway: str) -> tuple[bool, bool]:
    """Tell whether a value of `oneway` leaves a road open along its line, and against it."""
    forward = oneway not in ("-1", "reverse")
    backward = oneway not in ("yes", "true", "1")
    return forward, backward


def _grade(tags: Mapping[str, str]) -> int:
    if tags.get("tunnel", "no") not in ("no", "building_passage"):
        return TUNNEL
    return AT_GRADE if tags.get("bridge", "no") in ("no", "low_water_crossing") else ELEVATED
