"""The report's map: its shapes as SVG paths, and each plan's values as data for the page's script."""

from typing import Any

import numpy as np
import shapely

from sirenplan.export import palette
from sirenplan.export.along import LONGEST_SHOWN
from sirenplan.export.catalogue import HOURS_A_YEAR, Layer
from sirenplan.export.summary import target_of

_SIDE, _MOST_ROADS = 2000, 25_000


class _Canvas:
    """Whole pixels, with north up."""

    def __init__(self, bounds: Any) -> None:
        west, south, east, north = bounds
        self.scale, pad = _SIDE / max(east - west, (north - south) * 1.25, 1), 50
        self.width, self.height = _SIDE + 2 * pad, round((north - south) * self.scale) + 2 * pad + 40
        self.origin = np.array([(west + east - self.width / self.scale) / 2, north + pad / self.scale])

    def pixels(self, xy: Any) -> Any:
        return np.rint((xy - self.origin) * self.scale * [1, -1]).astype(np.int64)

    def paths(self, lines: Any) -> list[str]:
        """Give each line or ring as steps from its first point."""
        xy, line = shapely.get_coordinates(shapely.simplify(lines, 0.7 / self.scale), return_index=True)
        parts = np.split(self.pixels(xy), np.flatnonzero(np.diff(line)) + 1) if len(xy) else []
        return [
            f"M{part[0, 0]} {part[0, 1]}l" + " ".join(map(str, np.diff(part, axis=0).ravel().tolist()))
            for part in parts
        ]

    def areas(self, shapes: Any) -> list[str]:
        """Give one path for each polygon."""
        parts, owner = shapely.get_parts(shapes, return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        paths = [""] * len(shapes)
        for index, path in zip(owner[part].tolist(), self.paths(rings), strict=True):
            paths[index] += path + "z"
        return paths


def _values(column: Any, digits: int) -> list[float | None]:
    return [None if np.isnan(value) else round(value, digits) for value in column.to_numpy(float).tolist()]


def web_map(layers: dict[str, Layer], summary: dict[str, Any]) -> dict[str, Any]:
    """Give what the template draws, and under `data` what its script needs."""
    zones, roads = layers["zones"].frame, layers["roads"].frame
    stations = [layer.frame.total_bounds for layer in layers.values() if layer.kind == "stations"]
    bounds = np.array([zones.total_bounds, *stations])
    canvas = _Canvas([*bounds[:, :2].min(axis=0), *bounds[:, 2:].max(axis=0)])
    main = palette.drawn_bold(roads)
    drawn = np.argsort(-roads["length_m"].to_numpy() * (1 + 20 * main), kind="stable")[:_MOST_ROADS]
    km = max(size for size in (0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100) if size <= max(0.5 / canvas.scale, 0.01))
    plans = {name: _plan(layers, name, canvas, summary) for name in summary["plans"] if f"{name}_zones" in layers}
    return {
        "width": canvas.width,
        "height": canvas.height,
        "zones": canvas.areas(zones.geometry.array),
        "roads": ["".join(canvas.paths(roads.geometry.array[drawn[main[drawn] == kind]])) for kind in (False, True)],
        "no_turn": canvas.paths(layers["no_turn"].frame.geometry.array[:LONGEST_SHOWN]) if "no_turn" in layers else [],
        "scale": {"km": f"{km:g}", "pixels": round(km * 1000 * canvas.scale)},
        "plans": plans,
        "data": {
            "zones": zones["zone"].tolist(),
            "calls": _values(zones["calls_per_hour"] * HOURS_A_YEAR, 1),
            "plans": {name: plan["measures"] | {"station": plan["station"]} for name, plan in plans.items()},
        },
    }


def _plan(layers: dict[str, Layer], name: str, canvas: _Canvas, summary: dict[str, Any]) -> dict[str, Any]:
    zones, stations = (layers[f"{name}_{kind}"].frame for kind in ("zones", "stations"))
    columns = {
        "mean": (zones["mean_min"], palette.times(summary["plans"][name]["details"][0]["judged_by_min"])),
        "on_time": (zones["on_time"], palette.shares(target_of(summary))),
    }
    if change := layers.get(f"{name}_change"):
        columns["change"] = change.frame["on_time_change"].reindex(zones.index), palette.changes()
    measures: dict[str, dict[str, Any]] = {
        key: {
            "values": _values(column, 3),
            "classes": palette.class_of(column.to_numpy(float), classes).tolist(),
            "legend": [[each.colour, each.label] for each in classes],
        }
        for key, (column, classes) in columns.items()
    }
    if unreached := layers.get(f"{name}_unreached"):
        for measure in (measures["mean"], measures["on_time"]):
            is_unreached = zones.index.isin(unreached.frame.index)
            measure["classes"] = np.where(is_unreached, len(measure["legend"]), measure["classes"]).tolist()
            measure["legend"].append([palette.UNREACHED, "unreached"])
    xy, moves = canvas.pixels(stations.get_coordinates().to_numpy()).tolist(), layers.get(f"{name}_moves")
    return {
        "measures": measures,
        "station": zones["station"].tolist(),
        "stations": [{**row, "x": x, "y": y} for row, (x, y) in zip(stations.to_dict("records"), xy, strict=True)],
        "moves": canvas.paths(moves.frame.geometry.array) if moves else [],
    }
