"""A map of each plan, and the chart of zoning error."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import StrMethodFormatter
from shapely.plotting import patch_from_polygon

from sirenplan.export.along import DIRECTION_COLOURS, LONGEST_SHOWN, Profile, profile
from sirenplan.export.palette import NO_FIGURE, TIME_COLOURS, UNREACHED, drawn_bold, times
from sirenplan.export.summary import CREDIT, caveats, question, status_words
from sirenplan.files.store import replacing
from sirenplan.notes import counted, percent

_MOST_PLANS = 12
_CHART_INCHES = 2.2


def draw_plans(path: Path, layers: dict[str, Any], summary: dict[str, Any]) -> None:
    """Draw each plan's mean time by zone, in blues within the standard and oranges past it.

    On a corridor, a chart under each map gives the same by kilometre and direction.
    """
    names = [name for name in summary["plans"] if f"{name}_zones" in layers][:_MOST_PLANS]
    base, details = _BaseMap(layers, summary["details"][0]["standard_min"]), summary["details"][0]
    across = max(
        1, len(names) if len(names) < 4 or (len(names) == 4 and base.shape > 1.2) else 2 if len(names) == 4 else 3
    )
    down, width = max(1, -(-len(names) // across)), max(12 / max(across, 1.7), 3.2)
    on_corridor = bool(names) and "post_km" in layers["zones"]
    heights = [width * base.shape + 0.5, *[_CHART_INCHES] * on_corridor]
    figure = Figure(figsize=(across * width, down * sum(heights) + 1.7), layout="constrained")
    grid = figure.subplots(down * len(heights), across, squeeze=False, height_ratios=heights * down)
    for panel in grid.ravel():
        panel.set_axis_off()
    maps = grid[:: len(heights)].ravel()
    if not names:
        base.draw(maps[0])
        maps[0].set_title("No plan could be made")
    for index, name in enumerate(names):
        plan = summary["plans"][name]
        zones = base.draw_plan(maps[index], name)
        maps[index].set_title(
            f"{name}: {counted(plan['vehicles'], 'vehicle')} ({status_words(plan)})\n{_figures(plan)}", size=10
        )
        if along := profile(layers[f"{name}_zones"], layers[f"{name}_stations"]):
            longest_min = max(layers[f"{each}_zones"]["mean_min"].fillna(0).max() for each in names)
            _draw_along(grid[1::2].ravel()[index], along, plan["details"][0]["judged_by_min"], longest_min)
    if names:
        marks = ["White dots are stations"]
        marks += ["crosses hospitals"] * ("hospitals" in layers) + ["dashes nowhere to turn"] * ("no_turn" in layers)
        marks += ["purple unreached"] * any(f"{name}_unreached" in layers for name in names)
        label = f"Mean minutes, allowing for busy vehicles.\n{', '.join(marks)}."
        figure.colorbar(
            zones, ax=grid.ravel(), location="bottom", shrink=0.6, aspect=40, pad=0.01, label=label, format="%g"
        )
    figure.suptitle(f"{details['name']}: {question(summary)}", size=12, weight="bold", wrap=True)
    figure.supxlabel(f"Run {details['run']}. {CREDIT}", size=7, color="#555555")
    save(figure, path)


class _BaseMap:
    """What every plan's map shares: its extent, the roads and the zones' shapes."""

    def __init__(self, layers: dict[str, Any], standard_min: float) -> None:
        self.layers = layers
        west, south, east, north = layers["zones"].total_bounds
        pad = 0.04 * max(east - west, north - south)
        self.limits = {"xlim": (west - pad, east + pad), "ylim": (south - pad, north + pad)}
        self.width_m = east - west
        self.shape = np.clip((north - south + 2 * pad) / (east - west + 2 * pad), 0.3, 1.8)
        self.norm = BoundaryNorm([each.low for each in times(standard_min)], len(TIME_COLOURS), extend="max")
        # All roads of one weight are one stroke, broken by NaN, which draws far faster than a line each.
        roads = layers["roads"]
        xy, line = shapely.get_coordinates(roads.geometry.array, return_index=True)
        gaps = np.flatnonzero(np.diff(line)) + 1
        xy, main = np.insert(xy, gaps, np.nan, axis=0), np.insert(drawn_bold(roads)[line], gaps, False)
        self.strokes = [np.where((main == kind)[:, None], xy, np.nan) for kind in (False, True)]
        self.has_shape = ~layers["zones"].is_empty.to_numpy()
        self.patches = [patch_from_polygon(zone) for zone in layers["zones"].geometry[self.has_shape]]

    def draw(self, panel: Any) -> None:
        panel.set(**self.limits, aspect=1)
        panel.add_collection(
            LineCollection(self.strokes, colors="#222222", linewidths=[0.12, 0.45], alpha=0.55, zorder=2)
        )
        if "no_turn" in self.layers:
            lines = [shapely.get_coordinates(line) for line in self.layers["no_turn"].geometry[:LONGEST_SHOWN]]
            panel.add_collection(
                LineCollection(lines, colors="black", linewidths=2.5, linestyles=(0, (0.6, 0.6)), zorder=3)
            )
        if "hospitals" in self.layers:
            x, y = self.layers["hospitals"].get_coordinates().to_numpy().T
            panel.scatter(x, y, s=60, c="#b2182b", marker="P", edgecolors="white", linewidths=0.5, zorder=3)
        _scale_bar(panel, self.width_m)

    def draw_plan(self, panel: Any, name: str) -> PatchCollection:
        """Draw a plan, and give its zones, for the colour bar."""
        self.draw(panel)
        colours = ListedColormap(TIME_COLOURS).with_extremes(bad=NO_FIGURE)
        zones = PatchCollection(self.patches, cmap=colours, norm=self.norm, linewidths=0, antialiased=False)
        zones.set_array(np.ma.masked_invalid(self.layers[f"{name}_zones"]["mean_min"].to_numpy()[self.has_shape]))
        panel.add_collection(zones)
        if (unreached := self.layers.get(f"{name}_unreached")) is not None:
            patches = [patch_from_polygon(zone) for zone in unreached.geometry[~unreached.is_empty]]
            panel.add_collection(PatchCollection(patches, color=UNREACHED, linewidths=0.5))
        stations = self.layers[f"{name}_stations"]
        x, y = stations.get_coordinates().to_numpy().T
        panel.scatter(x, y, s=np.where(stations["vehicles"] > 1, 130, 45), c="white", edgecolors="black", zorder=4)
        for at, count in zip(stations.geometry, stations["vehicles"], strict=True):
            if count > 1:
                panel.text(at.x, at.y, str(count), ha="center", va="center_baseline", size=8, zorder=5, clip_on=True)
        return zones


def _figures(plan: dict[str, Any]) -> str:
    if plan["on_time"] is None:
        return "overloaded"
    details = plan["details"][0]
    figures = [f"{plan['on_time']:.1%} within {details['judged_by_min']:g} min"]
    figures += [f"mean {plan['mean_min']:.1f} min"] if plan["mean_min"] is not None else []
    unreached = f"\n{percent(details['unreached_share'])} unreached" if details["unreached_share"] else ""
    return ", ".join(figures) + unreached


def _draw_along(panel: Any, along: Profile, standard_min: float, longest_min: float) -> None:
    panel.set_axis_on()
    for direction, (km, minutes) in along.times.items():
        panel.plot(km, minutes, color=DIRECTION_COLOURS[direction], linewidth=1, label=direction)
    for km_post, direction in along.stations:
        panel.plot(km_post, 0, "^", color=DIRECTION_COLOURS[direction], clip_on=False)
    panel.axhline(standard_min, color="#555555", linestyle="--", linewidth=1)
    panel.set(xlabel="Kilometre post", ylabel="Mean minutes", ylim=(0, 1.25 * max(longest_min, standard_min)))
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False, fontsize=8, ncols=3, loc="upper center")


def draw_error_curve(path: Path, summary: dict[str, Any]) -> None:
    """Chart the largest error among the reference plans against the number of zones."""
    zones, details = summary["zones"]["details"][0], summary["details"][0]
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    titles = {"mean_error": "Error in the mean drive, %", "coverage_error": "Error in coverage, points"}
    for panel, (key, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        panel.plot(
            [step["zones"] for step in zones["curve"]],
            [100 * step[key] for step in zones["curve"]],
            "o-",
            color="#2166ac",
            label="other numbers of zones",
        )
        panel.plot(
            zones["used"]["zones"], 100 * zones["used"][key], "*", color="#b35806", markersize=15, label="this run"
        )
        panel.axhline(100 * details[f"max_{key}"], color="#555555", linestyle="--", linewidth=1, label="error budget")
        panel.set(xscale="log", xlabel="Zones with calls", title=title, ylim=(0, None))
        panel.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        panel.minorticks_off()
        panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False)
    figure.suptitle(
        f"{details['name']}: what zoning costs, at worst among the reference plans"
        + "".join(f" ({caveat})" for caveat in caveats(summary))
    )
    save(figure, path)


def _scale_bar(panel: Any, width_m: float) -> None:
    km = max(size for size in (0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100) if size <= max(width_m / 4000, 0.01))
    x, y = panel.get_xlim()[0] + 0.02 * width_m, panel.get_ylim()[0] + 0.015 * width_m
    panel.plot([x, x + km * 1000], [y, y], color="black", linewidth=2, zorder=6)
    panel.annotate(f" {km:g} km", (x + km * 1000, y), size=8, va="center", zorder=6)


def save(figure: Figure, path: Path) -> None:
    """Write a picture. A dollar sign in a name is no formula, and a letter that the font lacks is no error."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(scratch, dpi=110, metadata={"Software": None})
