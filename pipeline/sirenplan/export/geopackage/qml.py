"""The pieces of a QGIS style, as XML elements. ElementTree escapes every value."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, tostring

from sirenplan.export.palette import BLACK, EDGE_TOLERANCE, WHITE, Class

QGIS_VERSION = "3.22.0"
"""The version that styles and projects say they were written by."""
Value = str | float
"""What an attribute or a text may be given as."""
Shapes = Literal["points", "lines", "polygons"]

_PLACEMENTS = {"points": 6, "lines": 4, "polygons": 1}
"""QGIS's codes for labels around a point, horizontal, and over a polygon's middle."""
_ILLEGAL_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Category(NamedTuple):
    """One entry of a legend: the features that have `value` are drawn with `symbol`."""

    value: Value
    label: str
    symbol: Element


def element(tag: str, *children: Element | None, text: Value | None = None, **attributes: Value) -> Element:
    """Make an element. In the names of attributes, __ stands for a hyphen, and a last _ for nothing."""
    made = Element(tag, {key.removesuffix("_").replace("__", "-"): _legal(value) for key, value in attributes.items()})
    made.extend(child for child in children if child is not None)
    made.text = None if text is None else _legal(text)
    return made


def _legal(value: Value) -> str:
    return _ILLEGAL_IN_XML.sub(" ", str(value))


def document(root: Element) -> str:
    """Write a style or a project."""
    return "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n" + tostring(root, encoding="unicode")


def rgba(colour: str, alpha: int = 255) -> str:
    """Turn #rrggbb into QGIS's form. An `alpha` of 255 is opaque."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"{red},{green},{blue},{alpha}"


def _symbol(kind: str, layer_class: str, inner: Element | None = None, **options: Value) -> Element:
    settings = (element("Option", name=name, value=value, type="QString") for name, value in options.items())
    layer = element("layer", element("Option", *settings, type="Map"), inner, class_=layer_class, enabled=1)
    return element("symbol", layer, type=kind, name="0", alpha=1, clip_to_extent=1)


def fill(colour: str | None, outline: str | None = None, width_mm: float = 0.3) -> Element:
    """Make a polygon's symbol. Without a `colour` it is hollow."""
    return _symbol(
        "fill",
        "SimpleFill",
        color=rgba(colour or BLACK),
        style="solid" if colour else "no",
        outline_color=rgba(outline or colour or BLACK),
        outline_width=width_mm if outline else 0,
        outline_width_unit="MM",
    )


def line(colour: str, width_mm: float, alpha: int = 255) -> Element:
    """Make a line's symbol."""
    return _symbol(
        "line",
        "SimpleLine",
        line_color=rgba(colour, alpha),
        line_width=width_mm,
        line_width_unit="MM",
        capstyle="round",
    )


def marker(colour: str, size_mm: float, shape: str = "circle", outline: str = BLACK) -> Element:
    """Make a point's symbol."""
    return _symbol(
        "marker",
        "SimpleMarker",
        name=shape,
        color=rgba(colour),
        outline_color=rgba(outline),
        outline_width=0.3,
        size=size_mm,
        size_unit="MM",
    )


def arrow(colour: str) -> Element:
    """Make an arrow along a line."""
    inner = fill(colour, WHITE, 0.15)
    return _symbol(
        "line",
        "ArrowLine",
        inner,
        arrow_width=0.8,
        arrow_start_width=0.4,
        head_length=3.5,
        head_thickness=1.5,
        is_curved=0,
    )


def _symbols(symbols: Sequence[Element]) -> Element:
    """Name symbols by their positions, by which a renderer refers to them. QGIS calls an inner one @OUTER@LAYER."""
    for index, symbol in enumerate(symbols):
        symbol.set("name", str(index))
        for inner in symbol.findall("layer/symbol"):
            inner.set("name", f"@{index}@0")
    return element("symbols", *symbols)


def single(symbol: Element) -> Element:
    """Draw every feature alike."""
    return element("renderer-v2", _symbols([symbol]), type="singleSymbol")


def graduated(expression: str, classes: Sequence[Class], symbols: Sequence[Element]) -> Element:
    """Draw features by the class of a number, with one symbol for each class."""
    ranges = (
        element(
            "range",
            lower=f"{each.low:.10f}",
            upper=f"{each.high + EDGE_TOLERANCE:.10f}",
            label=each.label,
            symbol=index,
            render="true",
        )
        for index, each in enumerate(classes)
    )
    return element(
        "renderer-v2",
        element("ranges", *ranges),
        _symbols(symbols),
        type="graduatedSymbol",
        attr=expression,
        graduatedMethod="GraduatedColor",
    )


def categorized(expression: str, categories: Sequence[Category], *, only_first_on: bool = False) -> Element:
    """Draw features by a value. With `only_first_on`, the other categories wait to be ticked in the legend."""
    entries = []
    for index, each in enumerate(categories):
        render = "false" if only_first_on and index > 0 else "true"
        entries.append(element("category", value=each.value, label=each.label, symbol=index, render=render))
    symbols = _symbols([each.symbol for each in categories])
    return element("renderer-v2", element("categories", *entries), symbols, type="categorizedSymbol", attr=expression)


def labels(expression: str, colour: str = BLACK, *, on: Shapes = "points", size_pt: float = 8) -> Element:
    """Label each feature with the value of a QGIS expression, in a white halo."""
    halo = element(
        "text-buffer", bufferDraw=1, bufferSize=0.8, bufferSizeUnits="MM", bufferColor=rgba(WHITE), bufferOpacity=1
    )
    text = element(
        "text-style",
        halo,
        fieldName=expression,
        isExpression=1,
        fontFamily="Arial",
        fontWeight=50,
        fontSize=size_pt,
        fontSizeUnit="Point",
        textColor=rgba(colour),
        textOpacity=1,
    )
    placement = element("placement", placement=_PLACEMENTS[on], dist=1, distUnits="MM", offsetType=1, priority=5)
    return element("labeling", element("settings", text, placement, element("rendering", drawLabels=1)), type="simple")


def has_labels(style: Sequence[Element]) -> int:
    """Tell, as 1 or 0, whether a style labels its features."""
    return int(any(part.tag == "labeling" for part in style))
