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
_MOST_SUFFIXES = 0.2
"""A column in which this share of the cells are the ends of street names holds no classes."""
_MOST = 0.8
"""More than this share of a column's filled cells show what kind of column it is."""
_MOST_WORDS = 4
"""A cell with more words is a remark, and no class."""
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
    """Give the OpenStreetMap class that a cell names, if any. Geofabrik writes tracks as `track_grade3`."""
    name = re.sub(r"_grade\d$", "", cell.lower().replace(" ", "_"))
    is_known = name in CLASS_SPEED_KMH or (name in NEVER and name != EXCLUDED)
    return name if is_known else None


def _terms(cell: str) -> set[str]:
    """Give a cell's words, and all of them run together, each also without a plural s."""
    found = {*words(cell), key(cell)}
    return found | {word.removesuffix("s") for word in found}


def _holds_classes(values: Values) -> bool:
    suffixes = share_of(values, lambda value: key(value) in _STREET_SUFFIXES)
    return len(values) <= _MOST_CLASSES and suffixes < _MOST_SUFFIXES


def _speaks_of_roads(values: Values) -> bool:
    """Tell whether most values name kinds of road, and say more than that each line is a road."""
    says_nothing = {key(value) for value in values} <= {"", "road", "street", "highway"}
    return not says_nothing and share_of(values, _names_a_class) > _MOST


def _names_a_class(cell: str) -> bool:
    has_known_term = bool(_osm_class(cell) or _terms(cell) & (_ROADS | _NEVER_DRIVEN))
    return has_known_term and len(words(cell)) <= _MOST_WORDS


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
    exact = share_of(Counter(cells), lambda value: _osm_class(value) is not None and value.islower())
    return exact > _MOST or (column in ("highway", "fclass") and exact > 0)


def read_classes(columns: Columns, column: str, *, from_osm: bool) -> tuple[list[str], list[Note]]:
    """Give each line's `highway` tag. It is empty for an ordinary street of an unknown class."""
    settings = columns.settings
    cells = columns.cells(column)
    values = Counter(cells)
    notes = []
    given = {name.casefold(): EXCLUDED if to == "exclude" else to for name, to in settings.class_values.items()}
    if unused := sorted(set(given) - {value.casefold() for value in values}):
        text = f"roads.class_values: {column!r} has no class {listed(unused)}. It has: {listed(sorted(values), 20)}."
        notes.append(note("warning", text))

    meaning = {"": ""}
    guessed_excluded = []
    for value in sorted(values.keys() - {""}):
        if value.casefold() in given:
            meaning[value] = given[value.casefold()]
        elif value in settings.speeds_kmh or (from_osm and value == EXCLUDED):
            meaning[value] = value
        else:
            meaning[value] = _guess(value, from_osm)
            if meaning[value] == EXCLUDED:
                guessed_excluded.append(value)

    if guessed_excluded:
        lines = listed((f"{value} ({values[value]:,})" for value in guessed_excluded), 20)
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
    """Give the `highway` tag that a class's words suggest, or the empty text for an ordinary street."""
    known = _osm_class(value)
    if known and (from_osm or known in CLASS_SPEED_KMH):
        return known
    terms = _terms(value)
    # A "non-vehicular trail" is a path.
    if terms & _TRACKS and "non" not in terms:
        return "track"
    if "ferry" in terms:
        return "ferry"
    is_path = bool(terms & (_PATHS | _TRACKS)) and not terms & _ROADS
    if is_path or terms & _NEVER_DRIVEN:
        return EXCLUDED
    return ""
