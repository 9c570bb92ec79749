"""Read the planner's own travel times and demand, for `sirenplan solve`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sirenplan.config.planning import MOST_SITES
from sirenplan.demand.sites import site_figures
from sirenplan.errors import InputError
from sirenplan.files.cells import filled
from sirenplan.files.formats import open_tables
from sirenplan.files.names import find_column
from sirenplan.files.tables import Rows, Table
from sirenplan.location.accelerators.heuristics import good_sites, weighted_cost
from sirenplan.logs.vocabulary import NAME, WEIGHT
from sirenplan.model.arrays import Floats
from sirenplan.model.problem import Period, Problem
from sirenplan.notes import Note, counted, listed, note

_ASSUMED_SERVICE_MIN = 30
_UNREACHABLE = ("", "inf", "+inf", "infinity", "∞", "null")


def read_problem(
    times: Path, demand: Path | None, site_table: Path | None, *, period_hours: float | None, **settings: Any
) -> tuple[Problem, list[Note]]:
    """Read a table with a `zone` column and a column a site, and optionally tables of demand and of sites.

    With `period_hours`, each column of demand is a period of that length.
    """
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
    table.check(rows, zone_column, np.any([filled(rows[site]) for site in sites], axis=0), "a zone with some times")
    notes = list(table.notes)
    if blank:
        notes.append(note("warning", f"{counted(blank, 'empty cell')} in {times.name} count as unreachable."))
    weights = _weights(demand, zones, times, period_hours is not None) if demand else {"all": np.ones(len(zones))}
    problem = Problem(
        travel_min=travel_min,
        demand=np.mean(list(weights.values()), axis=0),
        periods=tuple(
            Period(name, 1 if period_hours is None else period_hours, each) for name, each in weights.items()
        ),
        site_names=tuple(sites),
        zone_names=tuple(zones),
        **(_site_settings(site_table, sites, times) if site_table else {}),
        **settings,
    )
    return problem, notes


def with_assumed_load(problem: Problem, busy_share: float, vehicles: int | None, notes: list[Note]) -> Problem:
    """Scale the weights into calls an hour that keep a fleet so busy, each taking half an hour besides its drive."""
    fleet = vehicles or min(len(problem.travel_min), 10)
    drive_min = np.nan_to_num(
        problem.travel_min[
            good_sites(weighted_cost(problem.travel_min, problem.demand), min(fleet, len(problem.travel_min)))
        ].min(axis=0),
        posinf=0,
    )
    scale = busy_share * fleet * 60 / (problem.demand @ (_ASSUMED_SERVICE_MIN + drive_min))
    text = (
        f"There are {scale * problem.demand.sum():.3g} calls an hour of {_ASSUMED_SERVICE_MIN} minutes each, "
        "which keep "
        f"{fleet} vehicles busy {busy_share:.0%} of the time. Give --service-min, and weights in calls an hour."
    )
    notes.append(note("assumed", text))
    periods = tuple(period._replace(demand=period.demand * scale) for period in problem.periods)
    return replace(problem, demand=problem.demand * scale, periods=periods, service_min=_ASSUMED_SERVICE_MIN)


def _site_settings(path: Path, sites: list[str], times: Path) -> dict[str, Any]:
    """Read today's vehicles, costs and capacities. Only a table with costs has to list every site."""
    table = open_tables(path)[0]
    rows = table.whole()
    column = find_column(table.header, NAME) or table.header[0]
    names = _unique_names(table, rows, column)
    table.check(rows, column, np.isin(names, sites), f"one of the sites in {times.name}")
    figures = site_figures(table, rows, stations=True)
    if not figures:
        raise InputError(
            f"{table.source}: needs a column `vehicles`, `cost` or `capacity`. It has: {listed(table.header)}."
        )
    if "cost" in figures and (missing := [site for site in sites if site not in names]):
        raise InputError(f"{table.source}: has no cost for {listed(missing)}. Add a row for each.")
    settings = {}
    for key, name, default in (("vehicles", "existing", 0), ("cost", "site_cost", 0), ("capacity", "capacity", np.inf)):
        if key in figures:
            by_name = dict(zip(names, figures[key], strict=True))
            settings[name] = np.array([by_name.get(site, default) for site in sites])
    return settings


def _zones(table: Table, rows: Rows) -> tuple[str, list[str]]:
    column = find_column(table.header, "zone zones tract district ζωνη zona منطقة")
    if (
        column is None
        and not table.header[0].startswith("(column ")
        and np.isfinite(table.numbers(rows, table.header[0])).all()
    ):
        raise InputError(f"{table.source}: has no column `zone`. Give that name to the column that names the zones.")
    column = column or table.header[0]
    return column, _unique_names(table, rows, column)


def _unique_names(table: Table, rows: Rows, column: str) -> list[str]:
    names: list[str] = rows[column].to_pylist()
    is_first = np.zeros(len(names), dtype=bool)
    is_first[np.unique(names, return_index=True)[1]] = True
    table.check(rows, column, is_first & (np.array(names) != ""), "a name, used only once")
    return names


def _weights(path: Path, zones: list[str], times: Path, by_period: bool) -> dict[str, Floats]:
    table = open_tables(path)[0]
    rows = table.whole()
    zone_column, names = _zones(table, rows)
    columns = [column for column in table.header if column != zone_column]
    columns = [named] if (named := find_column(columns, WEIGHT)) else columns
    if len(columns) != 1 and not (columns and by_period):
        raise InputError(f"{table.source}: needs the columns `zone` and `weight`. It has: {listed(table.header)}.")
    table.check(rows, zone_column, np.isin(names, zones), f"one of the zones in {times.name}")
    place = {name: index for index, name in enumerate(names)}
    if missing := [zone for zone in zones if zone not in place]:
        raise InputError(
            f"{table.source}: has no weight for {counted(len(missing), 'zone')}: {listed(missing)}. Add them, "
            "with 0 if they have no calls."
        )
    weights = {}
    for column in columns:
        values = table.numbers(rows, column)
        table.check(rows, column, (values >= 0) & np.isfinite(values), "a number, zero or more")
        weights[column] = values[[place[zone] for zone in zones]]
    if not np.any(list(weights.values())):
        raise InputError(f"{table.source}: every weight is zero. Give at least one zone some demand.")
    return weights
