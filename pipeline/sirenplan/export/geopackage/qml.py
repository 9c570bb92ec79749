"""The pieces of a QGIS style, as XML elements. ElementTree escapes every value."""

import re
from collections.abc import Callable, Sequence
from typing import Any
from xml.etree.ElementTree import Element, tostring

from sirenplan.export.palette import Class

_PLACEMENTS = {"points": 6, "lines": 4, "polygons": 1}
"""QGIS's codes for labels around a point, horizontal, and over a polygon's middle."""


def element(tag: str, *children: Element | None, text: object = None, **attributes: Any) -> Element:
    """Make an element. In the names of attributes, __ stands for a hyphen, and a last _ for nothing."""
    made = Element(tag, {key.removesuffix("_").replace("__", "-"): _legal(value) for key, value in attributes.items()})
    made.extend(child for child in children if child is not None)
    made.text = None if text is None else _legal(text)
    return made


def _legal(value: object) -> str:
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", str(value))


def document(root: Element) -> str:
    """Write a style or a project."""
    return "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n" + tostring(root, encoding="unicode")


def rgba(colour: str, alpha: int = 255) -> str:
    """Turn #rrggbb into QGIS's form."""
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), alpha]))


def _symbol(kind: str, layer_class: str, inner: Element | None = None, **options: Any) -> Element:
    settings = (element("Option", name=name, value=value, type="QString") for name, value in options.items())
    layer = element("layer", element("Option", *settings, type="Map"), inner, class_=layer_class, enabled=1)
    return element("symbol", layer, type=kind, name="0", alpha=1, clip_to_extent=1)


def fill(colour: str | None, outline: str | None = None, width_mm: float = 0.3) -> Element:
    """Make a polygon's symbol."""
    return _symbol(
        "fill",
        "SimpleFill",
        color=rgba(colour or "#000000"),
        style="solid" if colour else "no",
        outline_color=rgba(outline or colour or "#000000"),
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


def marker(colour: str, size_mm: float, shape: str = "circle", outline: str = "#000000") -> Element:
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
    inner = fill(colour, "#ffffff", 0.15)
    inner.set("name", "@0@0")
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
    for index, symbol in enumerate(symbols):
        symbol.set("name", str(index))
        for inner in symbol.findall("layer/symbol"):
            inner.set("name", f"@{index}@0")
    return element("symbols", *symbols)


def single(symbol: Element) -> Element:
    """Draw every feature alike."""
    return element("renderer-v2", _symbols([symbol]), type="singleSymbol")


def graduated(expression: str, classes: Sequence[Class], symbol: Callable[[int, Class], Element]) -> Element:
    """Draw features by the class of a number."""
    ranges = (
        element(
            "range",
            lower=f"{each.low:.10f}",
            upper=f"{each.high + 1e-9:.10f}",
            label=each.label,
            symbol=index,
            render="true",
        )
        for index, each in enumerate(classes)
    )
    symbols = _symbols([symbol(index, each) for index, each in enumerate(classes)])
    return element(
        "renderer-v2",
        element("ranges", *ranges),
        symbols,
        type="graduatedSymbol",
        attr=expression,
        graduatedMethod="GraduatedColor",
    )


def categorized(column: str, choices: Sequence[tuple[object, str, Element]], shown: int | None = None) -> Element:
    """Draw features by a value. Each choice is a value, its label and its symbol; only the first `shown` are on."""
    categories = (
        element("category", value=value, label=label, symbol=index, render=str(shown is None or index < shown).lower())
        for index, (value, label, _) in enumerate(choices)
    )
    symbols = _symbols([choice[2] for choice in choices])
    return element("renderer-v2", element("categories", *categories), symbols, type="categorizedSymbol", attr=column)


def labels(expression: str, colour: str = "#000000", *, on: str = "points", size_pt: float = 8) -> Element:
    """Label "points", "lines" or "polygons", with a white halo."""
    halo = element(
        "text-buffer", bufferDraw=1, bufferSize=0.8, bufferSizeUnits="MM", bufferColor=rgba("#ffffff"), bufferOpacity=1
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
