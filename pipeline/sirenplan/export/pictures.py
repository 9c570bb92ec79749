"""Saving a picture, and the chart of zoning error."""

import warnings
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import StrMethodFormatter

from sirenplan.config.zones import Zones
from sirenplan.demand.aggregation import WorstErrors
from sirenplan.export.overview import Overview
from sirenplan.export.palette import BLUE, GREY, ORANGE
from sirenplan.files.store import replacing
from sirenplan.records.zones import ZonesRecord

_DOTS_PER_INCH = 110


def save(figure: Figure, path: Path) -> None:
    """Write a picture. A dollar sign in a name is no formula, and a letter that the font lacks is no error."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(scratch, dpi=_DOTS_PER_INCH, metadata={"Software": None})


def draw_error_curve(path: Path, zones: ZonesRecord, settings: Zones, overview: Overview) -> None:
    """Chart the largest error among the reference plans against the number of zones, with the settings' budgets."""

    def draw(panel: Axes, title: str, error: Callable[[WorstErrors], float], budget: float) -> None:
        counts = [step.zones for step in zones.curve]
        percents = [100 * error(step) for step in zones.curve]
        panel.plot(counts, percents, "o-", color=BLUE, label="other numbers of zones")
        panel.plot(zones.used.zones, 100 * error(zones.used), "*", color=ORANGE, markersize=15, label="this run")
        panel.axhline(100 * budget, color=GREY, linestyle="--", linewidth=1, label="error budget")
        panel.set(xscale="log", xlabel="Zones with calls", title=title, ylim=(0, None))
        panel.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        panel.minorticks_off()
        panel.spines[["top", "right"]].set_visible(False)

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw(left, "Error in the mean drive, %", lambda step: step.mean_error, settings.max_mean_error)
    draw(right, "Error in coverage, points", lambda step: step.coverage_error, settings.max_coverage_error)
    right.legend(frameon=False)
    caveats = "".join(f" ({caveat})" for caveat in overview.basis.caveats())
    figure.suptitle(f"{overview.name}: what zoning costs, at worst among the reference plans{caveats}")
    save(figure, path)
