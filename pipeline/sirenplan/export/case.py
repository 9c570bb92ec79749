"""A queueing case's results: as JSON and as tables.

The fields' names are the keys of the JSON. A field that is None, because the method does not give it or the case has no
data for it, has no key. Times are in the unit of the case's rates.
"""

from dataclasses import dataclass
from typing import TypeAlias

from sirenplan.export.words import Details, JsonObject, Table
from sirenplan.model.performance import Interval
from sirenplan.records.record import as_json

ByName: TypeAlias = dict[str, float | None]
"""A figure for each unit or zone. One that has no calls has no figure."""


@dataclass(frozen=True, kw_only=True)
class CaseIntervals:
    """A simulation's 95% confidence intervals, for the `QueueFigures` of the same names."""

    workload: dict[str, Interval]
    p_all_busy: Interval
    p_queue: Interval
    lost: Interval
    mean_wait: Interval
    mean_response: Interval
    p90_response: Interval
    on_time: Interval | None = None
    wait_by_priority: list[Interval] | None = None
    on_time_by_priority: list[Interval] | None = None


@dataclass(frozen=True, kw_only=True)
class QueueFigures:
    """What a hypercube model or the simulation finds.

    Parameters
    ----------
    workload
        The busy share of each unit.
    p_all_busy, p_queue
        The chance that every unit is busy, and that a call is waiting.
    mean_response, p90_response
        The wait and the drive together: the mean, and the time within which 90% of answered calls are reached.
    dispatch
        For each zone, the share of its calls that each unit answers.
    busy_count
        The chance that 0, 1, ... vehicles are busy.
    states
        The chance of each state of an exact model, with no call waiting.
    """

    method: str
    converged: bool | None = None
    workload: ByName
    p_all_busy: float
    p_queue: float
    lost: float
    mean_wait: float
    mean_response: float
    p90_response: float
    on_time: float | None = None
    wait_by_priority: list[float] | None = None
    on_time_by_priority: list[float] | None = None
    dispatch: dict[str, dict[str, float]]
    busy_count: list[float] | None = None
    states: dict[str, float] | None = None
    intervals: CaseIntervals | None = None


@dataclass(frozen=True, kw_only=True)
class DistrictFigures:
    """How the work is shared out. `evaluation.measures` defines these."""

    imbalance: float
    workload_sd: float
    out_of_district: float
    mean_travel: float | None = None
    share_by_unit: ByName
    out_of_district_by_unit: ByName
    out_of_district_by_district: ByName
    travel_by_unit: ByName | None = None
    travel_by_district: ByName | None = None
    travel_by_zone: ByName | None = None


@dataclass(frozen=True, kw_only=True)
class CaseResult:
    """All that `sirenplan evaluate` reports. `analyses` holds the `Findings` as JSON."""

    queue: QueueFigures
    districts: DistrictFigures
    analyses: Details


def case_json(result: CaseResult) -> JsonObject:
    """Give the results as one flat object."""
    return {**as_json(result.queue), **as_json(result.districts), "analyses": result.analyses}


def unit_table(result: CaseResult) -> Table:
    """Give a header, and a row for each unit."""
    districts = result.districts
    offered = {
        "share of calls": districts.share_by_unit,
        "out of district": districts.out_of_district_by_unit,
        "its drive": districts.travel_by_unit,
        "district's drive": districts.travel_by_district,
    }
    columns = {title: by_unit for title, by_unit in offered.items() if by_unit is not None}
    intervals = result.queue.intervals

    table = [["unit", "workload", *columns]]
    for unit, workload in result.queue.workload.items():
        interval = intervals.workload[unit] if intervals else None
        table.append([unit, _cell(workload, interval), *(_cell(by_unit[unit]) for by_unit in columns.values())])
    return table


def measure_table(result: CaseResult) -> Table:
    """Give a header, and a row for each measure of the whole system."""
    queue = result.queue
    districts = result.districts
    intervals = queue.intervals
    table = [["measure", "value"]]

    def add(label: str, value: float | None, interval: Interval | None = None) -> None:
        if value is not None:
            table.append([label, _cell(value, interval)])

    add("every unit is busy", queue.p_all_busy, intervals.p_all_busy if intervals else None)
    add("a call is waiting", queue.p_queue, intervals.p_queue if intervals else None)
    add("share of calls lost", queue.lost, intervals.lost if intervals else None)
    add("share answered from another district", districts.out_of_district)
    add("highest less lowest workload", districts.imbalance)
    add("mean wait", queue.mean_wait, intervals.mean_wait if intervals else None)
    add("mean drive", districts.mean_travel)
    add("wait and drive of 9 calls in 10", queue.p90_response, intervals.p90_response if intervals else None)
    add("share on time", queue.on_time, intervals.on_time if intervals else None)
    for priority, wait in enumerate(queue.wait_by_priority or [], 1):
        add(f"mean wait at priority {priority}", wait)
    return table


def _cell(value: float | None, interval: Interval | None = None) -> str:
    if value is None:
        return "-"
    if interval is None:
        return f"{value:.6f}"
    _, high = interval
    return f"{value:.4f} ± {high - value:.4f}"
