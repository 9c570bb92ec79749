"""The style of a plan's stations. It follows the planner's edits: a station just drawn has no name and no count."""

from xml.etree.ElementTree import Element

from sirenplan.export.catalogue import Layer
from sirenplan.export.geopackage.edits import quoted
from sirenplan.export.geopackage.qml import Category, categorized, element, graduated, marker
from sirenplan.export.palette import FAR, WHITE, Class, type_colour
from sirenplan.export.posts import STATION, type_column
from sirenplan.notes import counted

_VEHICLE_COUNT = 'coalesce("vehicles", 1)'
_KIND = f"""coalesce("kind", '{STATION}')"""
_SEVERAL_TYPES = "several types"


def defaults(layer: Layer) -> Element:
    """Give a new station one vehicle, of the first type."""
    columns = [type_column(name) for name in layer.types] or ["vehicles"]
    entries = [
        element("default", field=column, expression=int(column == columns[0]), applyOnUpdate=0) for column in columns
    ]
    if layer.types:
        total = " + ".join(map(_count, layer.types))
        entries.append(element("default", field="vehicles", expression=total, applyOnUpdate=1))
    return element("defaults", *entries)


def label(layer: Layer) -> str:
    """Give the expression for a station's name and vehicles. A roaming type's post says that it is one."""
    name = """coalesce("name", 'new')"""
    if "kind" in layer.frame:
        name = f"if({_KIND} = '{STATION}', {name}, {_KIND})"
    if not layer.types:
        return f"""{name} || if({_VEHICLE_COUNT} > 1, ' ×' || "vehicles", '')"""
    # A type's name has only letters, digits, _ and -, so it needs no escaping.
    counts = [f"if({_count(each)} > 0, '\\n' || {_count(each)} || ' {each}', '')" for each in layer.types]
    return " || ".join([name, *counts])


def renderer(layer: Layer) -> Element:
    """Mark stations by their types, or with one type by their number of vehicles. Posts are diamonds."""
    if layer.types or "kind" in layer.frame:
        return _by_type(layer)
    classes = [Class(count - 0.5, count + 0.5, counted(count, "vehicle"), WHITE) for count in (1, 2, 3)]
    classes.append(Class(3.5, FAR, "4 or more vehicles", WHITE))
    symbols = [marker(each.colour, 3 + 1.4 * rank) for rank, each in enumerate(classes)]
    return graduated(_VEHICLE_COUNT, classes, symbols)


def _by_type(layer: Layer) -> Element:
    kind = _KIND if "kind" in layer.frame else f"'{STATION}'"
    kinds = dict.fromkeys([*layer.frame.get("kind", ()), STATION])
    colours = {"": WHITE}
    expression = kind
    if layer.types:
        colours = {f": {name}": type_colour(index) for index, name in enumerate(layer.types)}
        colours[f": {_SEVERAL_TYPES}"] = WHITE
        total = " + ".join(map(_count, layer.types))
        alone = " ".join(f"WHEN {_count(name)} = {total} THEN '{name}'" for name in layer.types)
        expression = f"{kind} || ': ' || CASE {alone} ELSE '{_SEVERAL_TYPES}' END"
    categories = [
        Category(each + types, each + types, marker(colour, 4, "circle" if each == STATION else "diamond"))
        for each in kinds
        for types, colour in colours.items()
    ]
    return categorized(expression, categories)


def _count(type_name: str) -> str:
    return f"coalesce({quoted(type_column(type_name))}, 0)"
