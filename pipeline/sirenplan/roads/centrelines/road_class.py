"""A line layer's class column."""

import re
from collections import Counter

from sirenplan.files.names import key, words
from sirenplan.notes import Note, listed, note
from sirenplan.roads.centrelines.columns import Columns, Role, Values, share_of
from sirenplan.roads.speeds import CLASS_SPEED_KMH
from sirenplan.roads.tags import NEVER

EXCLUDED = "no"
"""The `highway` tag of what is no road."""
_MOST_CLASSES = 100
_NEVER_DRIVEN = {
    *("railway", "railroad", "rail", "tram", "tramway", "subway", "metro", "runway"),
    *("pedestrian", "walkway", "footpath", "footway", "sidewalk", "crosswalk", "stairs", "stairway", "steps"),
    *("proposed", "planned", "paper", "unbuilt", "unconstructed", "abandoned", "vacated"),
    *("river", "creek", "stream", "canal", "shoreline", "hydro", "boundary", "geostatistical"),
    # The same in the US Census's feature class codes.
    *("s1710", "s1720", "s1820", "s1830", "r1011", "r1051", "r1052"),
}
_PATHS = {"trail", "path", "pathway", "walk", "bike", "bikeway", "bicycle", "cycle", "cycleway", "bridle", "greenway"}
"""Not driven either, unless the class also calls itself a road."""
_ROADS = {"road", "street", "local", "collector", "arterial", "highway", "freeway", "expressway", "ramp", "alley"}
_TRACKS = {"vehicular", "4wd", "s1500"}
_STREET_SUFFIXES = {"st", "ave", "av", "rd", "dr", "blvd", "ln", "ct", "pl", "cir", "avenue", "drive", "court"}
"""A column of these holds the ends of street names, in which Trail and Walk are streets like any other."""


def _osm_class(cell: str) -> str | None:
    name = re.sub(r"_grade\d$", "", cell.lower().replace(" ", "_"))
    return name if name in CLASS_SPEED_KMH or (name in NEVER and name != EXCLUDED) else None


def _terms(cell: str) -> set[str]:
    found = {*words(cell), key(cell)}
    return found | {word.removesuffix("s") for word in found}


def _holds_classes(values: Values) -> bool:
    suffixes = share_of(values, lambda value: key(value) in _STREET_SUFFIXES)
    return len(values) <= _MOST_CLASSES and suffixes < 0.2


def _speaks_of_roads(values: Values) -> bool:
    def speaks(value: str) -> bool:
        return bool(_osm_class(value) or _terms(value) & (_ROADS | _NEVER_DRIVEN)) and len(words(value)) < 5

    return share_of(values, speaks) > 0.8 and not {key(value) for value in values} <= {"", "road", "street", "highway"}


CLASS = Role(
    "class",
    usual="highway fclass roadclass class linktype roadtype type",
    like=r"^(?!.*(surf|pave|speed|spd|addr|snow|zone)).*(clas|categor|hierarch|mtfcc|cfcc|^func|^featureco|rdtype|κατηγορ)",
    fits=_holds_classes,
    unmistakable=_speaks_of_roads,
    insists=r"(highway|fclass)$",
)


def is_from_osm(column: str, cells: list[str]) -> bool:
    """Tell whether a layer's classes are OpenStreetMap's own, so that its other columns follow those rules too."""
    exact = share_of(Counter(cells), lambda value: _osm_class(value) and value.islower())
    return exact > 0.8 or (column in ("highway", "fclass") and exact > 0)


def read_classes(columns: Columns, column: str, *, from_osm: bool) -> tuple[list[str], list[Note]]:
    """Give each line's `highway` tag. It is empty for an ordinary street of an unknown class."""
    cells, settings, notes = columns.cells(column), columns.settings, []
    values = Counter(cells)
    given = {name.casefold(): EXCLUDED if to == "exclude" else to for name, to in settings.class_values.items()}
    if unused := sorted(set(given) - {value.casefold() for value in values}):
        text = f"roads.class_values: {column!r} has no class {listed(unused)}. It has: {listed(sorted(values), 20)}."
        notes.append(note("warning", text))

    meaning, guessed = {"": ""}, []
    for value in sorted(values.keys() - {""}):
        if value.casefold() in given:
            meaning[value] = given[value.casefold()]
        elif value in settings.speeds_kmh or (from_osm and value == EXCLUDED):
            meaning[value] = value
        else:
            meaning[value] = _guess(value, from_osm)
            guessed += [value] if meaning[value] == EXCLUDED else []
    if guessed:
        lines = listed((f"{value} ({values[value]:,})" for value in guessed), 20)
        text = f"Lines of these classes are not driven: {lines}. To use one, give its class in roads.class_values."
        notes.append(note("assumed", text))
    if ordinary := [value for value, tag in meaning.items() if value and not tag]:
        text = (
            f"Road classes {listed(ordinary, 20)} count as ordinary streets. Map or exclude them in "
            "roads.class_values, or give them speeds in roads.speeds_kmh."
        )
        notes.append(note("assumed", text))
    return [meaning[cell] for cell in cells], notes


def _guess(value: str, from_osm: bool) -> str:
    known, terms = _osm_class(value), _terms(value)
    if known and (from_osm or known in CLASS_SPEED_KMH):
        return known
    if terms & _TRACKS and "non" not in terms:
        return "track"
    if "ferry" in terms:
        return "ferry"
    if terms & _NEVER_DRIVEN or (terms & (_PATHS | _TRACKS) and not terms & _ROADS):
        return EXCLUDED
    return ""
