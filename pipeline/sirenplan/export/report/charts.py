"""Small charts as inline SVG. The browser sets the text, so Greek and Arabic come out right."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from sirenplan.export.along import DIRECTION_COLOURS, Profile
from sirenplan.export.catalogue import DAYS
from sirenplan.export.palette import BLUE, GREY, SERIES

_WIDTH, _HEIGHT, _LEFT, _TOP, _BOTTOM = 720, 300, 56, 12, 44


def tag(name: str, *content: Any, **attributes: Any) -> Markup:
    """Make an element. Anything that is not already markup is escaped."""
    values = (round(value, 1) if isinstance(value, float) else value for value in attributes.values())
    pairs = [
        Markup(' {}="{}"').format(key.rstrip("_").replace("_", "-"), v)
        for key, v in zip(attributes, values, strict=True)
    ]
    return Markup("<{0}{1}>{2}</{0}>").format(name, Markup().join(pairs), Markup().join(map(Markup.escape, content)))


class _Axes:
    """A frame from zero to round numbers; with a margin on the `right`, to `x_most` itself. Shares show in percent."""

    def __init__(
        self, x_most: float, y_most: float, labels: tuple[str, str], shares: tuple[bool, bool], right: int = 0
    ) -> None:
        self.ticks = [
            np.array(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, most or 1)) for most in (x_most, y_most)
        ]
        if right:
            self.ticks[0] = self.ticks[0][self.ticks[0] <= x_most]
        self.most, self.right = (max(self.ticks[0][-1], x_most), self.ticks[1][-1]), _WIDTH - (right or 16)
        self.labels, self.forms = labels, [".0%" if share else ",.4g" for share in shares]

    def x(self, value: Any) -> Any:
        return _LEFT + value / self.most[0] * (self.right - _LEFT)

    def y(self, value: Any) -> Any:
        return _HEIGHT - _BOTTOM - value / self.most[1] * (_HEIGHT - _BOTTOM - _TOP)

    def line(self, xs: Any, ys: Any, colour: str, **more: Any) -> Markup:
        pairs = zip(self.x(np.asarray(xs)), self.y(np.asarray(ys)), strict=True)
        return tag(
            "polyline", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in pairs), stroke=colour, fill="none", **more
        )

    def chart(self, title: str, *marks: Markup) -> Markup:
        frame = []
        for tick in self.ticks[1].tolist():
            frame.append(self.line([0, self.most[0]], [tick, tick], "#e2e2e2"))
            frame.append(tag("text", f"{tick:{self.forms[1]}}", x=_LEFT - 6, y=self.y(tick) + 4, text_anchor="end"))
        frame += [
            tag("text", f"{t:{self.forms[0]}}", x=self.x(t), y=self.y(0) + 16, text_anchor="middle")
            for t in self.ticks[0].tolist()
        ]
        frame.append(tag("text", self.labels[0], x=(_LEFT + self.right) / 2, y=_HEIGHT - 6, text_anchor="middle"))
        frame.append(
            tag(
                "text",
                self.labels[1],
                transform=f"translate(11 {self.y(self.most[1] / 2):.0f}) rotate(-90)",
                text_anchor="middle",
            )
        )
        return tag(
            "svg", *frame, *marks, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=title, class_="chart"
        )


def response_curves(curves: Mapping[str, tuple[Any, Any]], standard_min: float, target: float | None) -> Markup:
    """Draw the share of calls reached against time, for each name's minutes and shares."""
    axes = _Axes(2.5 * standard_min, 1, ("minutes", "calls reached"), (False, True), right=170)
    marks = [axes.line([standard_min] * 2, [0, 1], GREY, stroke_dasharray="5 4")]
    marks.append(tag("text", "the standard", x=axes.x(standard_min) + 5, y=axes.y(0.04)))
    if target:
        marks.append(axes.line([0, axes.most[0]], [target] * 2, GREY, stroke_dasharray="5 4"))
    dashes = cycle(["none"] * 4 + ["7 3"] * 4)
    for row, ((name, (minutes, shares)), colour) in enumerate(zip(curves.items(), cycle(SERIES))):
        shown, style, y = (
            np.asarray(minutes) <= axes.most[0] + 1e-9,
            {"stroke_width": 2.2, "stroke_dasharray": next(dashes)},
            24 + 17 * row,
        )
        marks.append(axes.line(np.asarray(minutes)[shown], np.asarray(shares)[shown], colour, **style))
        marks.append(tag("path", d=f"M{axes.right + 12} {y - 4}h22", stroke=colour, **style))
        marks.append(tag("text", name[:20], x=axes.right + 40, y=y))
    return axes.chart("The share of calls reached within each time", *marks)


def along_the_road(profile: Profile, standard_min: float, no_turn: Sequence[Mapping[str, Any]]) -> Markup:
    """Draw a plan's mean time against the posts, with its stations and the stretches with nowhere to turn."""
    last_km = max(km.max() for km, _ in profile.times.values())
    longest_min = max(np.nan_to_num(minutes).max() for _, minutes in profile.times.values())
    axes = _Axes(last_km, max(longest_min, standard_min), ("kilometre post", "mean minutes"), (False, False), right=150)
    marks = [axes.line([0, axes.most[0]], [standard_min] * 2, GREY, stroke_dasharray="5 4")]
    for stretch in no_turn:
        height = axes.most[1] * (0.99 if stretch["direction"] == "outbound" else 0.96)
        ends = np.clip([stretch["from_km"], stretch["to_km"]], 0, axes.most[0])
        marks.append(
            axes.line(ends, [height] * 2, DIRECTION_COLOURS[stretch["direction"]], stroke_width=6, opacity=0.5)
        )
    for row, (direction, (km, minutes)) in enumerate(profile.times.items()):
        known, colour = np.isfinite(minutes), DIRECTION_COLOURS[direction]
        marks.append(axes.line(km[known], minutes[known], colour, stroke_width=1.8))
        marks.append(tag("path", d=f"M{axes.right + 12} {20 + 17 * row}h22", stroke=colour, stroke_width=2.2))
        marks.append(tag("text", direction, x=axes.right + 40, y=24 + 17 * row))
    for km_post, direction in profile.stations:
        x, y = axes.x(min(km_post, axes.most[0])), axes.y(0)
        title = tag("title", f"km {km_post:g}, {direction}")
        marks.append(tag("path", title, d=f"M{x:.1f} {y - 11:.1f}l6 11h-12z", fill=DIRECTION_COLOURS[direction]))
    return axes.chart("The mean time along the road, by direction", *marks)


def against_each_other(rows: Sequence[tuple[str, float, float, float, float]], what: str, *, share: bool) -> Markup:
    """Plot observed, with its interval, against predicted. A row is a name, predicted, observed, low and high."""
    most = max(max(row[1], row[4]) for row in rows)
    axes = _Axes(most, most, (f"predicted {what}", f"observed {what}"), (share, share))
    marks = [axes.line([0, axes.most[0]], [0, axes.most[0]], GREY, stroke_dasharray="5 4")]
    for name, predicted, observed, low, high in rows:
        marks.append(axes.line([predicted] * 2, [max(low, 0), high], "#92c5de"))
        marks.append(
            tag("circle", tag("title", name), cx=float(axes.x(predicted)), cy=float(axes.y(observed)), r=3.5, fill=BLUE)
        )
    return axes.chart(f"Observed against predicted {what}, by station", *marks)


def week(per_hour: Sequence[float]) -> Markup:
    """Draw the calls in each hour of the week."""
    axes = _Axes(168, max(per_hour), ("", "calls an hour"), (False, False), right=16)
    axes.ticks[0], width = np.zeros(0), axes.x(1) - axes.x(0)
    marks = []
    for hour, rate in enumerate(per_hour):
        title, top = tag("title", f"{DAYS[hour // 24]} {hour % 24:02}:00: {rate:.3g}"), float(axes.y(rate))
        size = {"width": width * 0.9, "height": float(axes.y(0)) - top}
        marks.append(tag("rect", title, x=axes.x(hour), y=top, **size, fill=BLUE if hour // 24 % 2 else "#67a9cf"))
    marks += [
        tag("text", day, x=axes.x(24 * at + 12), y=float(axes.y(0)) + 16, text_anchor="middle")
        for at, day in enumerate(DAYS)
    ]
    return axes.chart("Calls by hour of the week", *marks)
