"""The one set of rules that turns a road's tags into directions and speeds, whatever the source."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sirenplan.roads.network import AT_GRADE, ELEVATED, FERRY, TUNNEL
from sirenplan.roads.speeds import CLASS_SPEED_KMH, SURFACE_KEYS, speed_kmh, surface_kmh

ONLY_BY_PERMIT = ("pedestrian", "footway", "cycleway", "path", "bridleway")
NEVER = (
    "steps", "construction", "proposed", "planned", "abandoned", "disused", "razed", "platform", "raceway",
    "corridor", "elevator", "escalator", "bus_guideway", "rest_area", "services", "escape", "no",
    "centroid_connector", "rail",
)  # fmt: skip
PERMIT_KEYS = ("emergency", "psv", "bus", "motorcar", "motor_vehicle")
"""The keys that can open a path or a pedestrian street."""
PERMITS = ("yes", "designated", "official", "permissive", "destination", "delivery", "emergency")
NOT_A_ROAD = "not a road for vehicles"
NOT_IN_CLASSES = "not in roads.classes"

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

    A road with an empty `highway` tag comes from a layer without classes, and passes any `classes`.
    """
    kind = "ferry" if tags.get("route") == "ferry" else tags.get("highway") or "road"
    if reason := _why_left_out(kind, tags, classes, speeds_kmh):
        return reason
    default_kmh = speeds_kmh.get(kind, CLASS_SPEED_KMH.get(kind, 0.0))
    if kind == "ferry":
        return Rule(kind, default_kmh, default_kmh, speed_assumed=True, grade=FERRY, last_resort=True)

    limit = speed_kmh(tags.get("maxspeed") or tags.get("maxspeed:type") or tags.get("source:maxspeed", ""))
    limits = [speed_kmh(tags.get(f"maxspeed:{way}", "")) or limit for way in ("forward", "backward")]
    ceiling = surface_kmh(tags)
    if kind in ("track", "service", "living_street", *ONLY_BY_PERMIT):
        # A lane or a track may carry the national limit, which nobody drives there.
        ceiling = min(ceiling, default_kmh)
    elif _first(tags, _ACCESS_KEYS) == "private" and tags.get("highway"):
        ceiling = min(ceiling, _PRIVATE_KMH)
    forward_kmh, backward_kmh = (min(each or default_kmh, ceiling) for each in limits)

    forward, backward = _open_directions(kind, tags)
    if not (forward or backward):
        return "closed to emergency vehicles"
    reversible = (tags.get("oneway:emergency") or _first(tags, _ONEWAY_KEYS)) == "reversible"
    farm_track = kind == "track" and classes is None and not _has_permit(tags)
    last_resort = reversible or farm_track
    if last_resort:
        forward = backward = True
    return Rule(kind, forward_kmh * forward, backward_kmh * backward, not any(limits), _grade(tags), last_resort)


def stops_vehicles(tags: Mapping[str, str]) -> bool:
    """Tell whether a node is a barrier that an emergency vehicle cannot pass. Crews open gates, unless barred."""
    if "barrier" not in tags or _for_emergencies(tags):
        return False
    access = _first(tags, _ACCESS_KEYS)
    if tags.get("emergency") == "no":
        return True
    if _for_buses(tags) or tags.get("bollard") in _MOVABLE_BOLLARDS:
        return False
    if tags["barrier"] in _FIXED_BARRIERS:
        # On a bollard, a general `access` speaks of walkers and cyclists.
        return _first(tags, ("motorcar", "motor_vehicle", "vehicle")) not in (*PERMITS, "private")
    return access == "no"


def _why_left_out(
    kind: str, tags: Mapping[str, str], classes: Collection[str] | None, speeds_kmh: Mapping[str, float]
) -> str | None:
    access = _first(tags, _ACCESS_KEYS)
    if kind in NEVER or tags.get("area") == "yes" or (kind not in CLASS_SPEED_KMH and kind not in speeds_kmh):
        return NOT_A_ROAD
    if kind == "ferry":
        if "foot" in tags and not access and not _for_emergencies(tags):
            return "a ferry for passengers"
    elif classes is not None and kind.removesuffix("_link") not in classes and tags.get("highway"):
        return NOT_IN_CLASSES
    if classes is None and kind in ONLY_BY_PERMIT and not _has_permit(tags):
        return NOT_A_ROAD
    barred = access == "no" and not (_for_emergencies(tags) or _for_buses(tags) or kind == "busway")
    if barred or tags.get("emergency") == "no":
        return "closed to emergency vehicles"
    if tags.get("service") in ("parking_aisle", "drive-through") and not _for_emergencies(tags):
        return "parking aisle"
    if not surface_kmh(tags):
        return "impassable"
    return None


def _first(tags: Mapping[str, str], keys: Collection[str]) -> str:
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
    implied = kind in ("motorway", "motorway_link") or tags.get("junction") in ("roundabout", "circular")
    forward, backward = _directions(_first(tags, _ONEWAY_KEYS) or ("yes" if implied else "no"))
    forward &= _first(tags, _ONE_DIRECTION_KEYS["forward"]) != "no"
    backward &= _first(tags, _ONE_DIRECTION_KEYS["backward"]) != "no"
    if any(tags.get(key, "").startswith("opposite") for key in _BUSWAY_KEYS):
        return True, True
    for key in _BUS_ONEWAY_KEYS:
        if key in tags:
            buses_forward, buses_backward = _directions(tags[key].lower())
            forward, backward = forward or buses_forward, backward or buses_backward
    bus_lane = {way: _first(tags, keys) not in ("", "0") for way, keys in _BUS_LANE_KEYS.items()}
    return forward or bus_lane["forward"], backward or bus_lane["backward"]


def _directions(oneway: str) -> tuple[bool, bool]:
    return oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")


def _grade(tags: Mapping[str, str]) -> int:
    if tags.get("tunnel", "no") not in ("no", "building_passage"):
        return TUNNEL
    return AT_GRADE if tags.get("bridge", "no") in ("no", "low_water_crossing") else ELEVATED
