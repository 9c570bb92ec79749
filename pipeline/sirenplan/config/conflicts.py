"""Problems that lie between the sections of a city's config.

These checks read the raw data, which may be wrong in other ways too, so that one message can list every problem.
"""

from collections.abc import Iterator

from sirenplan.config.base import Raw
from sirenplan.config.class_conflicts import TWO_TYPE_MODELS, class_conflicts, entries
from sirenplan.config.load import dig


def conflicts(data: dict[str, Raw]) -> list[str]:
    """List the problems, each led by its key."""
    checks = (_area_conflicts, _site_conflicts, class_conflicts, _plan_conflicts, _district_conflicts)
    return [problem for check in checks for problem in check(data)]


def _area_conflicts(data: dict[str, Raw]) -> Iterator[str]:
    area = data.get("area")
    has_area = any(area.values()) if isinstance(area, dict) else bool(area)
    if not has_area and not dig(data, "roads.file"):
        yield "area: give an area to download, or roads.file"
    if not dig(data, "area.corridor"):
        for key in _keys_with_kilometre_posts(data):
            yield f"{key}: kilometre posts need area.corridor"


def _keys_with_kilometre_posts(data: dict[str, Raw]) -> Iterator[str]:
    for key in ("calls.synthetic.stretches", "sites.every_km"):
        if dig(data, key):
            yield key
    if dig(data, "zones.method") == "corridor":
        yield "zones.method"
    for key in ("sites.existing", "sites.candidates", "sites.hospitals"):
        if isinstance(dig(data, key), list):
            yield key


def _site_conflicts(data: dict[str, Raw]) -> Iterator[str]:
    if dig(data, "service.transport_share") and not dig(data, "sites.hospitals"):
        yield "service.transport_share: needs sites.hospitals"
    if dig(data, "sites.candidates") == 0 and not dig(data, "sites.existing"):
        yield "sites.candidates: with no existing stations, at least one candidate is needed"


def _plan_conflicts(data: dict[str, Raw]) -> Iterator[str]:
    # Names become those of files and layers, for which case makes no difference.
    layouts = dig(data, "sites.layouts")
    taken = {str(name).casefold() for name in layouts} if isinstance(layouts, dict) else set()

    plans = data.get("plans")
    for index, plan in enumerate(plans if isinstance(plans, list) else []):
        names = _names_in_the_outputs(plan, index)
        for name in sorted(names & taken):
            yield f"plans.{index}.name: another plan is called {name!r} too"
        taken |= names
        if dig(plan, "model") == "existing" and not (dig(data, "sites.existing") or _all_roam(data)):
            yield f"plans.{index}.model: existing needs sites.existing (a file, or osm_fire)"

    recommended = dig(data, "export.recommended")
    if recommended and str(recommended).casefold() not in taken:
        yield f"export.recommended: there is no plan {recommended!r}"


def _district_conflicts(data: dict[str, Raw]) -> Iterator[str]:
    section = data.get("districts")
    has_file = dig(section, "file") if isinstance(section, dict) else section
    zones_are_polygons = dig(data, "zones.file") and dig(data, "zones.method") in (None, "polygons")
    if has_file or zones_are_polygons:
        return
    if isinstance(section, dict) and any(section.values()):
        yield "districts: give the file that holds them"
    plans = data.get("plans")
    for index, plan in enumerate(plans if isinstance(plans, list) else []):
        if dig(plan, "district_floor") is not None:
            yield f"plans.{index}.district_floor: needs districts. Add a layer of polygons, as `districts: wards.gpkg`"


def _all_roam(data: dict[str, Raw]) -> bool:
    """Tell whether the log alone shows today's vehicles."""
    types = entries(data, "vehicles").values()
    return bool(types and dig(data, "calls.file")) and all(dig(spec, "roams") for spec in types)


def _names_in_the_outputs(plan: Raw, index: int) -> set[str]:
    name = str(dig(plan, "name") or index).casefold()
    if dig(plan, "model") in TWO_TYPE_MODELS:
        return {name, f"{name}_second"}
    return {name}
