"""Set two plans side by side, from one run or from two."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from sirenplan.errors import InputError
from sirenplan.export.catalogue import Layer
from sirenplan.export.geopackage.edits import clear_the_way, edited_tables
from sirenplan.export.geopackage.layers import difference
from sirenplan.export.geopackage.write import Heading, write_geopackage
from sirenplan.export.summary import labels_of, question, status_words, target_of
from sirenplan.files.folders import locked, publish, scratch_folder
from sirenplan.files.store import read_json, write_json
from sirenplan.notes import Note, listed, note

_FIGURES = ("vehicles", "on_time", "simulated_on_time", "mean_min", "p90_min", "p_all_busy")
_FILE = "comparison.gpkg"


@dataclass(frozen=True)
class Side:
    """One plan of one run."""

    folder: Path
    summary: dict[str, Any]
    plan: str

    @classmethod
    def read(cls, text: str, *, as_baseline: bool = False) -> "Side":
        """Read `FOLDER` or `FOLDER:PLAN`. The plan is by default the recommended one; today's, `as_baseline`."""
        folder, _, plan = (text, "", "") if Path(text).exists() else text.rpartition(":")
        path = Path(folder or text)
        path = path.parent if path.is_file() else path
        if not (path / "summary.json").is_file():
            raise InputError(f"{path}: holds no summary.json. Give a run's output folder, or FOLDER:PLAN.")
        summary = read_json(path / "summary.json")
        about, names = summary["details"][0], [name for name, each in summary["plans"].items() if each["vehicles"]]
        first = next(iter(names), "")
        usual = (
            (about.get("today") or next((n for n in names if n != about.get("recommended")), first))
            if as_baseline
            else None
        )
        if (plan := plan or usual or about.get("recommended") or first) not in names:
            raise InputError(f"{path}: has no plan {plan!r} with vehicles. It has: {listed(names) or 'none'}.")
        return cls(path, summary, plan)

    def figures(self) -> dict[str, Any]:
        """Give the plan's headline figures."""
        plan = self.summary["plans"][self.plan]
        return {key: plan.get(key, (plan["simulated"] or {}).get("on_time")) for key in _FIGURES}

    def layer(self, kind: str) -> Any:
        """Read one of the plan's layers, or the roads."""
        path, name = (
            self.folder / f"{self.summary['details'][0]['name']}.gpkg",
            kind if kind == "roads" else f"{self.plan}_{kind}",
        )
        try:
            frame, metadata = (pyogrio.read_dataframe(path, layer=each) for each in (name, "metadata"))
        except (DataLayerError, DataSourceError):
            raise InputError(f"{path}: has no readable layer {name}. Run the city again.") from None
        if dict(zip(metadata["key"], metadata["value"], strict=True)).get("run") != self.summary["details"][0].get(
            "run"
        ):
            raise InputError(f"{path}: is from another run than the summary.json beside it. Run `dvc repro`.")
        return frame


def compare(first: str, second: str | None, out: Path | None) -> tuple[dict[str, Any], Path, list[str]]:
    """Write the difference as a GeoPackage. Gives the figures, its path, and warnings about the file it replaces."""
    one, other = (
        Side.read(first, as_baseline=second is None),
        Side.read(second or first.rpartition(":")[0] * (not Path(first).exists()) or first),
    )
    before, after = one.figures(), other.figures()
    notes, zones = _caveats(one, other), [side.layer("zones") for side in (one, other)]
    layers = {
        "difference": Layer(
            "difference", None, _difference(zones[0], zones[1], notes).assign(**labels_of(other.summary))
        )
    }
    stations = {"before": one.layer("stations").to_crs(zones[1].crs), "after": other.layer("stations")}
    layers |= {f"{name}_stations": Layer("stations", name, frame) for name, frame in stations.items()}
    rows = [
        {
            "measure": key,
            "before": before[key],
            "after": after[key],
            "change": None if None in (before[key], after[key]) else round(after[key] - before[key], 9),
        }
        for key in _FIGURES
    ]
    found = {
        **{
            key: {"run": side.folder.resolve().name, "plan": side.plan}
            for key, side in (("before", one), ("after", other))
        },
        "figures": rows,
        "notes": notes,
    }
    layers["roads"] = Layer("roads", None, other.layer("roads"))
    layers |= {"plans": Layer("plans", None, pd.DataFrame(rows)), "notes": Layer("notes", None, pd.DataFrame(notes))}
    title, folder = f"{other.plan} less {one.plan}: {question(other.summary)}", out or other.folder / "comparison"
    with scratch_folder(folder) as staged:
        standards: dict[str | None, float] = {None: other.summary["details"][0]["standard_min"]}
        write_geopackage(staged / _FILE, layers, Heading(title, standards, target_of(other.summary), "after"))
        write_json(staged / "comparison.json", found)
        with locked(folder):
            warnings = clear_the_way(folder / _FILE)
            publish(staged, folder, _FILE, "comparison.json", ())
    return found, folder / _FILE, warnings


def _caveats(one: Side, other: Side) -> list[Note]:
    notes, rules = [], []
    for side in (one, other):
        about, plan = side.summary["details"][0], side.summary["plans"][side.plan]
        rules.append((plan["details"][0]["judged_by_min"], about["clock"]))
        notes.append(
            note(
                "info",
                f"{side.plan}, of {side.folder.resolve().name}, is {status_words(plan)}: {question(side.summary)}.",
            )
        )
        if edited_tables(side.folder / f"{about['name']}.gpkg"):
            notes.append(note("warning", f"{about['name']}.gpkg was edited after its run. The figures are the run's."))
    if rules[0] != rules[1]:
        notes.append(
            note(
                "warning", "The two have different standards or clocks, so their shares on time mean different things."
            )
        )
    if one.summary["calls"]["synthetic"] or other.summary["calls"]["synthetic"]:
        notes.append(note("synthetic", "Demand is synthetic."))
    return notes


def _difference(before: Any, after: Any, notes: list[Note]) -> Any:
    """Compare zone by zone; or, where the runs' zones differ, on the pieces in which they overlap."""
    before = before.to_crs(after.crs)
    if len(before) != len(after) or not before.geom_equals_exact(after.geometry, 0.1, align=False).all():
        keys = ["on_time", "mean_min"]
        pieces = gpd.overlay(after.assign(whole=after.area), before[[*keys, "geometry"]], keep_geom_type=True)
        if (pieces := pieces[pieces.area > 1]).empty:
            raise InputError("The two runs' zones do not overlap. Compare runs of the same place.")
        pieces["calls_per_hour"] *= pieces.area / pieces["whole"]
        after, before = (pieces.rename(columns={f"{key}_{side}": key for key in keys}) for side in (1, 2))
        notes.append(
            note("warning", "The runs have different zones, so part of each local difference comes from the zoning.")
        )
    return difference(*(frame.astype({"on_time": np.float64, "mean_min": np.float64}) for frame in (before, after)))
