"""Read the planner's own travel times and demand, for `sirenplan solve`."""

from pathlib import Path

import numpy as np

from sirenplan.config.planning import MOST_SITES
from sirenplan.demand.vocabulary import WEIGHT
from sirenplan.errors import InputError
from sirenplan.files.formats import open_tables
from sirenplan.files.names import find_column
from sirenplan.files.tables import Rows, Table
from sirenplan.notes import Note, counted, listed, note
from sirenplan.problem import Floats, Problem

_UNREACHABLE = ("", "inf", "+inf", "infinity", "∞", "null")


def read_problem(times: Path, demand: Path | None, standard_min: float | None) -> tuple[Problem, list[Note]]:
    """Read a table with a `zone` column and a column a site, and optionally one of `zone` and `weight`."""
    table = open_tables(times, most_columns=MOST_SITES + 1)[0]
    rows = table.whole()
    zone_column, zones = _zones(table, rows)
    sites = [column for column in table.header if column != zone_column]
    if not sites:
        raise InputError(f"{table.source}: needs a `zone` column and then a column of minutes for each site.")
    travel_min, blank = np.empty((len(sites), len(zones))), 0
    for minutes, site in zip(travel_min, sites, strict=True):
        if site.startswith("(column "):
            raise InputError(
                f"{table.source}: {site[1:-1]} has no name in the header. Name the site, or remove the column."
            )
        minutes[:] = table.numbers(rows, site)
        for at in np.flatnonzero(np.isnan(minutes)):
            cell = rows[site][at].as_py().lower()
            minutes[at] = np.inf if cell in _UNREACHABLE else np.nan
            blank += cell in ("", "null")
        table.check(rows, site, minutes >= 0, "minutes, zero or more, or inf for unreachable")
    notes = list(table.notes)
    if blank:
        notes.append(note("warning", f"{counted(blank, 'empty cell')} in {times.name} count as unreachable."))
    weights = _weights(demand, zones, times) if demand else np.ones(len(zones))
    problem = Problem(
        travel_min=travel_min,
        demand=weights,
        standard_min=standard_min,
        site_names=tuple(sites),
        zone_names=tuple(zones),
    )
    return problem, notes


def _zones(table: Table, rows: Rows) -> tuple[str, list[str]]:
    column = find_column(table.header, "zone zones tract district ζωνη zona منطقة")
    if (
        column is None
        and not table.header[0].startswith("(column ")
        and np.isfinite(table.numbers(rows, table.header[0])).all()
    ):
        raise InputError(f"{table.source}: has no column `zone`. Give that name to the column that names the zones.")
    column = column or table.header[0]
    names = rows[column].to_pylist()
    is_first = np.zeros(len(names), dtype=bool)
    is_first[np.unique(names, return_index=True)[1]] = True
    table.check(rows, column, is_first & (np.array(names) != ""), "a zone's name, used only once")
    return column, names


def _weights(path: Path, zones: list[str], times: Path) -> Floats:
    table = open_tables(path)[0]
    rows = table.whole()
    zone_column, names = _zones(table, rows)
    others = [column for column in table.header if column != zone_column]
    column = find_column(others, WEIGHT) or (others[0] if len(others) == 1 else None)
    if column is None:
        raise InputError(f"{table.source}: needs the columns `zone` and `weight`. It has: {listed(table.header)}.")
    weights = table.numbers(rows, column)
    table.check(rows, column, (weights >= 0) & np.isfinite(weights), "a number, zero or more")
    table.check(rows, zone_column, np.isin(names, zones), f"one of the zones in {times.name}")
    by_name = dict(zip(names, weights, strict=True))
    if missing := [zone for zone in zones if zone not in by_name]:
        raise InputError(
            f"{table.source}: has no weight for {counted(len(missing), 'zone')}: {listed(missing)}. Add them, "
            "with 0 if they have no calls."
        )
    if not weights.any():
        raise InputError(f"{table.source}: every weight is zero. Give at least one zone some demand.")
    return np.array([by_name[zone] for zone in zones])
