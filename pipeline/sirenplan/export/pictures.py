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

from sirenplan.export.palette import NO_FIGURE, TIME_COLOURS, drawn_bold, times
from sirenplan.export.summary import CREDIT, question, status_words
from sirenplan.files.store import replacing


def draw_plans(path: Path, layers: dict[str, Any], summary: dict[str, Any]) -> None:
    """Draw each plan's mean time by zone, in blues within the standard and oranges past it."""
    names = [name for name in summary["plans"] if f"{name}_zones" in layers][:12]
    west, south, east, north = layers["zones"].total_bounds
    pad = 0.04 * max(east - west, north - south)
    shape = np.clip((north - south + 2 * pad) / (east - west + 2 * pad), 0.3, 1.8)
    across = max(1, len(names) if len(names) < 4 or (len(names) == 4 and shape > 1.2) else 2 if len(names) == 4 else 3)
    down, width = max(1, -(-len(names) // across)), max(12 / max(across, 1.7), 3.2)
    figure = Figure(figsize=(across * width, down * (width * shape + 0.5) + 1.5), layout="constrained")
    panels = figure.subplots(down, across, squeeze=False).ravel()
    details = summary["details"][0]
    edges = np.array([each.low for each in times(details["standard_min"])])
    colours = ListedColormap(TIME_COLOURS).with_extremes(bad=NO_FIGURE)
    norm = BoundaryNorm(edges, len(TIME_COLOURS), extend="max")
    roads = layers["roads"]
    xy, line = shapely.get_coordinates(roads.geometry.array, return_index=True)
    is_main = drawn_bold(roads)
    gaps = np.flatnonzero(np.diff(line)) + 1
    xy, main = np.insert(xy, gaps, np.nan, axis=0), np.insert(is_main[line], gaps, False)
    strokes = [np.where((main == kind)[:, None], xy, np.nan) for kind in (False, True)]
    drawn = ~layers["zones"].is_empty.to_numpy()
    patches = [patch_from_polygon(zone) for zone in layers["zones"].geometry[drawn]]
    for panel in panels:
        panel.set(xlim=(west - pad, east + pad), ylim=(south - pad, north + pad), aspect=1)
        panel.set_axis_off()
    for panel, name in zip(panels, names or [None], strict=False):
        panel.add_collection(LineCollection(strokes, colors="#222222", linewidths=[0.12, 0.45], alpha=0.55, zorder=2))
        _scale_bar(panel, east - west)
        if name is None:
            panel.set_title("No plan could be made")
            continue
        plan, stations = summary["plans"][name], layers[f"{name}_stations"]
        zones = PatchCollection(patches, cmap=colours, norm=norm, linewidths=0, antialiased=False)
        zones.set_array(np.ma.masked_invalid(layers[f"{name}_zones"]["mean_min"].to_numpy()[drawn]))
        panel.add_collection(zones)
        panel.scatter(
            stations.geometry.x,
            stations.geometry.y,
            s=np.where(stations["vehicles"] > 1, 130, 45),
            c="white",
            edgecolors="black",
            zorder=4,
        )
        for at, count in zip(stations.geometry, stations["vehicles"], strict=True):
            if count > 1:
                panel.text(at.x, at.y, str(count), ha="center", va="center_baseline", size=8, zorder=5, clip_on=True)
        if "hospitals" in layers:
            panel.scatter(
                layers["hospitals"].geometry.x,
                layers["hospitals"].geometry.y,
                s=60,
                c="#b2182b",
                marker="P",
                edgecolors="white",
                linewidths=0.5,
                zorder=3,
            )
        figures = (
            "overloaded"
            if plan["on_time"] is None
            else (
                f"{plan['on_time']:.1%} within {plan['details'][0]['judged_by_min']:g} min, mean "
                f"{plan['mean_min']:.1f} min"
            )
        )
        panel.set_title(f"{name}: {plan['vehicles']} vehicles ({status_words(plan)})\n{figures}", size=10)
    if names:
        label = "Mean minutes, allowing for busy vehicles. White dots are stations" + ", crosses hospitals" * (
            "hospitals" in layers
        )
        figure.colorbar(
            zones, ax=panels, location="bottom", shrink=0.6, aspect=40, pad=0.01, label=f"{label}.", format="%g"
        )
    figure.suptitle(f"{details['name']}: {question(summary)}", size=12, weight="bold")
    figure.supxlabel(CREDIT, size=7, color="#555555")
    save(figure, path)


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
        + " (SYNTHETIC demand)" * summary["calls"]["synthetic"]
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
