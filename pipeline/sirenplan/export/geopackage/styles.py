"""The default style of each kind of layer."""

from typing import Any
from xml.etree.ElementTree import Element

from sirenplan.export import palette
from sirenplan.export.catalogue import HOURS_A_YEAR, Layer, alias
from sirenplan.export.geopackage import qml
from sirenplan.export.geopackage.qml import categorized, element, fill, graduated, line, marker, single
from sirenplan.export.palette import BLUE, FAR, GREY, ORANGE, SERIES, Class
from sirenplan.export.run_marks import mismatch_label
from sirenplan.roads.junctions import CROSSING, NEAR_MISS

_COUNT = 'coalesce("vehicles", 1)'
_NAME_AND_COUNT = f"""coalesce("name", 'new') || if({_COUNT} > 1, ' ×' || "vehicles", '')"""
_POINTS = """format_number(100 * "on_time_change", 1)"""
_NO_TURN = """concat('no turn for ', "km", ' km ', "direction")"""
_MAIN_ROAD = f"""regexp_match("class", '^({palette.MAIN_ROADS})') > 0"""


def _filled(_: int, each: Class) -> Element:
    return fill(each.colour)


def _stations(frame: Any) -> Element:
    classes = [Class(count - 0.5, count + 0.5, f"{count} vehicle{'s' * (count > 1)}", "") for count in (1, 2, 3)]
    classes.append(Class(3.5, FAR, "4 or more vehicles", ""))
    return graduated(_COUNT, classes, lambda index, _: marker("#ffffff", 3 + 1.4 * index))


def _by_value(frame: Any, column: str, symbol: Any, label: str = "{}") -> Element:
    values = dict.fromkeys(frame[column].tolist())
    return categorized(column, [(v, label.format(v), symbol(SERIES[at % 8])) for at, v in enumerate(values)], shown=1)


def _look(layer: Layer, standard_min: float, target: float, watched_run: str | None) -> tuple[Element, Element | None]:
    """Give a layer's renderer, and its labels."""
    frame = layer.frame
    match layer.kind:
        case "stations":
            return _stations(frame), qml.labels(_NAME_AND_COUNT)
        case "zones":
            column = "mean_min" if frame["mean_min"].notna().any() else "travel_min"
            return graduated(column, palette.times(standard_min), _filled), None
        case "streets":
            return categorized("band", [(c.label, c.label, line(c.colour, 0.45)) for c in _bands(standard_min)]), None
        case "gaps":
            return graduated("on_time", palette.shares(target)[:3], _filled), None
        case "unreached":
            return single(fill(palette.UNREACHED, "#000000")), None
        case "change" | "difference":
            return graduated("on_time_change", palette.changes(), _filled), None
        case "districts":
            return single(fill(None, "#000000", 0.4)), None
        case "moves":
            return single(qml.arrow("#000000")), None
        case "relocations":
            return _by_value(frame, "period", qml.arrow), None
        case "periods":
            return _by_value(frame, "period", lambda colour: marker(colour, 3.5)), qml.labels('"vehicles"')
        case "curve":
            return _by_value(frame, "point", lambda colour: marker(colour, 3.5), "point {}"), None
        case "closing":
            classes = palette.amounts(-frame["on_time_change"].to_numpy(float), "points lost", 100)
            look = graduated(
                'coalesce(-"on_time_change", 1)', classes, lambda at, c: marker(c.colour, 3 + at, "square")
            )
            return look, qml.labels(f""""name" || ': ' || coalesce({_POINTS} || ' points', 'overloads the rest')""")
        case "one_more":
            return single(marker(BLUE, 4.5, "star", "#ffffff")), qml.labels(
                f""""rank" || ': +' || {_POINTS} || ' points'""", BLUE
            )
        case "demand":
            return graduated(
                "calls_per_hour",
                palette.amounts(frame["calls_per_hour"].to_numpy(), "calls a year", HOURS_A_YEAR),
                _filled,
            ), None
        case "zoning_error":
            return graduated("error_min", palette.errors(standard_min), _filled), None
        case "sites":
            choices = [
                (1, "station today", marker("#000000", 2.6, "square", "#ffffff")),
                (0, "candidate", marker(GREY, 1.4, outline="#ffffff")),
            ]
            return categorized('if("existing", 1, 0)', choices), None
        case "hospitals":
            return single(marker("#882255", 4, "cross_fill", "#ffffff")), qml.labels('"name"', "#882255")
        case "calls":
            return single(marker("#000000", 0.8, outline="#ffffff")), None
        case "roads":
            choices = [(1, "main road", line("#222222", 0.3, 170)), (0, "other road", line("#222222", 0.1, 110))]
            return categorized(f"if({_MAIN_ROAD}, 1, 0)", choices), None
        case "roads_cut_off":
            return single(line("#cc79a7", 0.5)), None
        case "road_faults":
            shapes = {NEAR_MISS: "circle", CROSSING: "diamond"}
            return categorized(
                "fault", [(kind, kind, marker("#cc79a7", 2.6, shape)) for kind, shape in shapes.items()]
            ), None
        case "no_turn":
            return single(line("#000000", 1.1)), qml.labels(_NO_TURN, on="lines")
        case "area" if watched_run:
            return single(fill(None, GREY, 0.5)), qml.labels(
                mismatch_label(watched_run), "#cc0000", on="polygons", size_pt=14
            )
        case "closures":
            choices = [(1, "closed", line("#000000", 1.1)), (0, "slowed", line(ORANGE, 0.9))]
            return categorized('if("speed_factor" = 0, 1, 0)', choices), None
    return single(fill(None, GREY, 0.5)), None


def _bands(standard_min: float) -> list[Class]:
    """Lines need darker colours than areas do."""
    darker = {"#d1e5f0": "#9ecae1", "#92c5de": "#4292c6", "#4393c3": "#2166ac", "#2166ac": "#08306b"}
    return [each._replace(colour=darker.get(each.colour, each.colour)) for each in palette.times(standard_min)]


def style_parts(layer: Layer, standard_min: float, target: float, watched_run: str | None = None) -> list[Element]:
    """Give the elements that style a layer, and name its columns in words. A plain table gets only the names.

    With a `watched_run`, the study area shows a warning whenever the report beside the file is from another.
    """
    columns = [column for column in layer.frame.columns if column != "geometry"]
    names = (element("alias", field=column, name=alias(column), index=at + 1) for at, column in enumerate(columns))
    parts = [element("aliases", *names)]
    if layer.kind == "stations":
        parts.append(element("defaults", element("default", field="vehicles", expression="1", applyOnUpdate=0)))
    if "geometry" in layer.frame:
        parts += [part for part in _look(layer, standard_min, target, watched_run) if part is not None]
    return parts


def has_labels(parts: list[Element]) -> int:
    """Tell, as QGIS wants it, whether a style labels its features."""
    return int(any(part.tag == "labeling" for part in parts))
