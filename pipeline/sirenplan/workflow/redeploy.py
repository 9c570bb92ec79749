"""Store a `ddsm` plan's policy with the outputs, and answer from it whom to move now."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sirenplan.errors import InputError
from sirenplan.files.cells import filled
from sirenplan.files.formats import open_tables
from sirenplan.files.names import find_column
from sirenplan.files.store import read_arrays
from sirenplan.files.tables import Rows, Table
from sirenplan.location.redeployment import priced, redeploy
from sirenplan.location.request import Request
from sirenplan.logs.vocabulary import LABELS
from sirenplan.model.arrays import Floats
from sirenplan.model.policy import Policy
from sirenplan.notes import Note, listed, note

_FARTHEST_M = 5000


def read_free(path: Path, sites: Sequence[str], site_degrees: Floats | None = None) -> list[dict[str, Any]]:
    """Read a table of free vehicles, each at a `site` or, where the sites' positions are known, at `lon` and `lat`."""
    table = open_tables(path)[0]
    rows = table.whole()
    names = {"vehicle": LABELS["unit"] + " name", "site": "site station post", "came_from": "camefrom from"}
    columns = {key: find_column(table.header, words) for key, words in names.items()}
    cells = {key: rows[column].to_pylist() if column else [""] * len(rows) for key, column in columns.items()}
    if site_degrees is not None and not all(cells["site"]):
        cells["site"] = _nearest_sites(table, rows, cells["site"], sites, site_degrees)
    elif not columns["site"]:
        raise InputError(f"{table.source}: needs a column `site`. It has: {listed(table.header)}.")
    for key, allowed in (("site", sites), ("came_from", ["", *sites])):
        if column := columns[key]:
            table.check(rows, column, np.isin(cells[key], allowed), f"one of the sites ({listed(sites, 4)})")
    cells["recent_moves"] = [0] * len(rows)
    if column := find_column(table.header, "recentmoves moves"):
        moves = np.where(filled(rows[column]), table.numbers(rows, column), 0)
        table.check(rows, column, np.isin(moves, np.arange(1000)), "a whole number, zero or more")
        cells["recent_moves"] = moves.astype(int).tolist()
    return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]


def _nearest_sites(table: Table, rows: Rows, named: list[str], sites: Sequence[str], degrees: Floats) -> list[str]:
    lon, lat = (find_column(table.header, words) for words in ("lon lng long longitude", "lat latitude"))
    if lon is None or lat is None:
        raise InputError(
            f"{table.source}: every vehicle needs a `site`, or `lon` and `lat`. It has: {listed(table.header)}."
        )
    east, north = (
        table.numbers(rows, column)[:, None] - own for column, own in zip((lon, lat), degrees.T, strict=True)
    )
    away_m = np.nan_to_num(111_200 * np.hypot(east * np.cos(np.radians(degrees[:, 1])), north), nan=np.inf)
    near = (away_m.min(axis=1) <= _FARTHEST_M) | (np.array(named) != "")
    table.check(rows, lon, near, f"part of a position in degrees within {_FARTHEST_M / 1000:g} km of a site")
    return [name or sites[site] for name, site in zip(named, away_m.argmin(axis=1), strict=True)]


def whom_to_move(run: Path, plan: str | None, free_file: Path, time_limit_s: float) -> dict[str, Any]:
    """Solve the stored model for the vehicles that are free now."""
    stored = {path.stem: path for path in sorted((run / "redeploy").glob("*.npz"))}
    if not stored:
        raise InputError(f"{run}: holds no redeployment model. Add a plan with `model: ddsm`, and run the city.")
    if (plan := plan or (next(iter(stored)) if len(stored) == 1 else None)) not in stored:
        raise InputError(f"{run}: choose one of its ddsm plans with --plan: {listed(stored)}.")
    arrays = read_arrays(stored[plan])
    policy, names = Policy(**{key: arrays[key] for key in Policy._fields}), arrays["site_names"].tolist()
    free, started = read_free(free_file, names, arrays["site_degrees"]), time.monotonic()
    start, costs = priced(policy, names, free)
    found = redeploy(policy, names, start, costs, Request(time_limit_s=time_limit_s), free)
    notes: list[Note] = [note("synthetic", "The model's demand is synthetic.")] if arrays["synthetic"] else []
    notes += [note("warning", "The model's roads are from roads.fallback.")] if arrays.get("fallback") else []
    notes += [note("unproved", found.message)] if found.message else []
    return {"status": found.status, **found.details, "seconds": time.monotonic() - started, "notes": notes}
