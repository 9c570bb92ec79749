"""The analyses as tables of words, for the terminal and the report.

They come as plain JSON values, from a run or from a case. The typed dictionaries here name the keys that are shown.
"""

from typing import NotRequired, TypedDict

from sirenplan.export.words import Details, Table, Tables

_MOST_STATION_COLUMNS = 6


class DemandStep(TypedDict):
    """The fleet with demand multiplied by a `factor`. If it is overloaded, there are no figures."""

    factor: float
    overloaded: bool
    workload: NotRequired[dict[str, float]]
    p_all_busy: NotRequired[float]
    converged: NotRequired[bool]


class ConvergenceStep(TypedDict):
    """How far simulated state probabilities lie from the exact ones, after so many events."""

    distribution: str
    events: int
    mean_difference: float
    distance: float


class SurgeMoment(TypedDict):
    """The mean numbers of busy vehicles and of waiting calls at one moment."""

    busy: float
    waiting: float


class Surge(TypedDict):
    """The effect of a spell of high demand."""

    on_time_usual: NotRequired[float]
    on_time_during: NotRequired[float]
    recovered_after: float | None
    course: list[SurgeMoment]


class FleetEstimate(TypedDict):
    """A fleet size from the closed forms: the vehicles that are busy on average, and those that must be free."""

    busy: float
    free: float
    vehicles: int


def analysis_tables(analyses: Details) -> Tables:
    """Give a table for each analysis that was run."""
    tables = {}
    if analyses.get("demand"):
        tables["Workloads as demand grows"] = _demand(analyses["demand"])
    if analyses.get("convergence"):
        tables["Simulated against exact state probabilities"] = _convergence(analyses["convergence"])
    if analyses.get("surge"):
        tables["A surge, simulated"] = _surge(analyses["surge"])
    if analyses.get("estimate"):
        tables["Quick fleet estimate, assuming even demand"] = _estimate(analyses["estimate"])
    return tables


def _demand(steps: list[DemandStep]) -> Table:
    stations = next((list(step["workload"]) for step in steps if not step["overloaded"]), [])
    by_station = len(stations) <= _MOST_STATION_COLUMNS
    columns = stations if by_station else ["lowest", "highest"]

    def cells(step: DemandStep) -> list[str]:
        if step["overloaded"]:
            return [*("-" for _ in columns), "overloaded"]
        workloads = list(step["workload"].values())
        if not by_station:
            workloads = [min(workloads), max(workloads)]
        doubt = "" if step["converged"] else "?"
        return [f"{share:.3f}{doubt}" for share in (*workloads, step["p_all_busy"])]

    return [["factor", *columns, "all busy"], *([f"{step['factor']:g}", *cells(step)] for step in steps)]


def _convergence(steps: list[ConvergenceStep]) -> Table:
    rows = [
        [step["distribution"], f"{step['events']:,}", f"{step['mean_difference']:.2g}", f"{step['distance']:.1%}"]
        for step in steps
    ]
    return [["service times", "events", "mean difference", "probability misplaced"], *rows]


def _surge(surge: Surge) -> Table:
    table = [["measure", "value"]]
    # A case without a standard has no share on time.
    if "on_time_usual" in surge:
        table.append(["on time without it", f"{surge['on_time_usual']:.1%}"])
        table.append(["on time during it", f"{surge['on_time_during']:.1%}"])
    most_busy = max(moment["busy"] for moment in surge["course"])
    most_waiting = max(moment["waiting"] for moment in surge["course"])
    table.append(["most vehicles busy, on average", f"{most_busy:.1f}"])
    table.append(["most calls waiting, on average", f"{most_waiting:.1f}"])
    if surge["recovered_after"] is None:
        table.append(["back to normal", "not within the time simulated"])
    else:
        table.append(["back to normal", f"{surge['recovered_after']:.3g} after its start"])
    return table


def _estimate(estimate: FleetEstimate) -> Table:
    return [
        ["busy on average", "free, for the mean drive", "vehicles"],
        [f"{estimate['busy']:.1f}", f"{estimate['free']:.1f}", str(estimate["vehicles"])],
    ]
