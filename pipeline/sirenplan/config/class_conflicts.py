"""Problems that lie between `vehicles`, `classes` and the other sections. As in `conflicts`, the data is raw."""

import re
from collections.abc import Iterator

from sirenplan.config.base import Raw
from sirenplan.config.classes import DEFAULT_TYPE
from sirenplan.config.load import dig
from sirenplan.notes import listed

TWO_TYPE_MODELS = ("team", "fleet")
"""Their second type of vehicle is shown as a plan of its own, `NAME_second`."""
_RESERVED_FOR_TYPES = (
    "name site zone vehicles existing cost capacity bothsides x y lon lat longitude latitude km direction geometry "
    "geom fid period workload second"
)
"""The other columns of a table of stations, and the type that `team` and `fleet` add."""
_RESERVED_FOR_CLASSES = "otherruns"


def class_conflicts(data: dict[str, Raw]) -> Iterator[str]:
    """List the problems, each led by its key."""
    types = entries(data, "vehicles")
    classes = entries(data, "classes")
    yield from _name_conflicts("vehicles", types, _RESERVED_FOR_TYPES)
    yield from _name_conflicts("classes", classes, _RESERVED_FOR_CLASSES)
    yield from _where_conflicts(data, "vehicles", types)
    yield from _where_conflicts(data, "classes", classes)
    for name, spec in classes.items():
        yield from _need_conflicts(name, dig(spec, "needs"), list(types) or [DEFAULT_TYPE])
        if dig(spec, "transport_share") and not dig(data, "sites.hospitals"):
            yield f"classes.{name}.transport_share: needs sites.hospitals"
    yield from _share_conflicts(classes)
    yield from _station_conflicts(data, types)

    plans = data.get("plans")
    for index, plan in enumerate(plans if isinstance(plans, list) else []):
        if len(types) > 1 and dig(plan, "model") in TWO_TYPE_MODELS:
            yield (
                f"plans.{index}.model: {plan['model']} adds a second type of its own, so vehicles may list only one. "
                "For several types, use best with `vehicles: {TYPE: NUMBER}`"
            )


def entries(data: dict[str, Raw], section: str) -> dict[str, Raw]:
    """Give a section's entries by name. There are none if it is not a mapping, which the schema reports."""
    value = data.get(section)
    return {str(name): spec for name, spec in value.items()} if isinstance(value, dict) else {}


def _name_conflicts(section: str, named: dict[str, Raw], reserved: str) -> Iterator[str]:
    # Names become those of columns and layers, which are matched without case or punctuation.
    taken: dict[str, str] = {}
    for name in named:
        plain = re.sub(r"[-_ ]", "", name).casefold()
        if plain in reserved.split():
            yield f"{section}.{name}: this name has another meaning in the files and results. Choose another"
        elif plain in taken:
            yield f"{section}.{name}: is too like {taken[plain]!r}, since case, - and _ do not count. Choose another"
        taken[plain] = name


def _where_conflicts(data: dict[str, Raw], section: str, named: dict[str, Raw]) -> Iterator[str]:
    has_log = bool(dig(data, "calls.file"))
    for name, spec in named.items():
        if dig(spec, "where") and not has_log:
            yield f"{section}.{name}.where: picks rows of a log, so it needs calls.file. Add that, or remove this"
        if dig(spec, "share") and has_log and section == "classes":
            yield f"classes.{name}.share: is for synthetic demand, and the log shows the shares. Remove it"


def _need_conflicts(name: str, needs: Raw, types: list[str]) -> Iterator[str]:
    if not isinstance(needs, dict) or not needs:
        return
    for type_name in needs:
        if str(type_name) not in types:
            yield f"classes.{name}.needs: there is no type {type_name!r} under vehicles. The types are: {listed(types)}"
    if not any(needs.values()):
        yield f"classes.{name}.needs: give at least one vehicle"


def _share_conflicts(classes: dict[str, Raw]) -> Iterator[str]:
    shares = {name: dig(spec, "share") for name, spec in classes.items()}
    without = [name for name, share in shares.items() if share is None]
    if without and sum(share for share in shares.values() if isinstance(share, int | float)) >= 1:
        yield f"classes.{without[0]}.share: the other classes' shares add up to 1 or more. Give this one a share too"


def _station_conflicts(data: dict[str, Raw], types: dict[str, Raw]) -> Iterator[str]:
    existing = dig(data, "sites.existing")
    stationed = [name for name, spec in types.items() if not dig(spec, "roams")]
    if existing in ("osm", "osm_fire", "osm_ambulance") and len(stationed) > 1:
        yield (
            "sites.existing: OpenStreetMap does not say which types of vehicle a station has. Give a file with the "
            f"columns {listed(stationed)}"
        )
    if not isinstance(existing, list):
        return
    counted: set[str] = set()
    names = list(types) or [DEFAULT_TYPE]
    for index, post in enumerate(existing):
        vehicles = dig(post, "vehicles")
        if isinstance(vehicles, dict):
            counted |= set(map(str, vehicles))
            if unknown := [name for name in vehicles if str(name) not in names]:
                yield f"sites.existing.{index}.vehicles: {listed(unknown)} is not a type. Use {listed(names)}"
        elif len(types) > 1 and (stationed or vehicles is not None):
            yield f"sites.existing.{index}: give its vehicles by type, like `{names[0]}: 1`"
    if len(types) > 1 and counted and (missing := [name for name in stationed if name not in counted]):
        yield f"sites.existing: no post gives its number of {listed(missing)}. Add that, like `{missing[0]}: 1`"
