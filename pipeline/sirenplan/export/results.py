"""Every figure of a run, as one value. All the outputs are made from it."""

from dataclasses import dataclass, replace

from sirenplan.config.city import City
from sirenplan.export.overview import Basis, Overview, PlanOverview, SimulatedOverview, ZoningCost, link_types
from sirenplan.export.rounding import rounded
from sirenplan.notes import Note, note
from sirenplan.planning.recommendation import recommend
from sirenplan.planning.results import HypercubeResult, PlanResult, SimulationResult
from sirenplan.records.calibration import CalibrationRecord
from sirenplan.records.calls import CallsRecord
from sirenplan.records.download import DownloadRecord
from sirenplan.records.evaluation import EvaluationRecord
from sirenplan.records.plans import PlanRow, PlansRecord
from sirenplan.records.record import as_json
from sirenplan.records.roads import RoadsRecord
from sirenplan.records.travel import TravelRecord
from sirenplan.records.workspace import Workspace
from sirenplan.records.zones import ZonesRecord

_GRAVEST_FIRST = ("synthetic", "warning", "unproved", "assumed", "info")


@dataclass(frozen=True, kw_only=True)
class Results:
    """The settings, the stages' records, and the overview, which has the recommendation and all the notes.

    The figures are rounded alike, so every output shows the same number.
    """

    city: City
    roads: RoadsRecord
    calls: CallsRecord
    calibration: CalibrationRecord
    zones: ZonesRecord
    travel: TravelRecord
    located: PlansRecord
    evaluated: EvaluationRecord
    overview: Overview

    def hypercubes(self) -> dict[str, HypercubeResult]:
        """Give the hypercube's results for the plans that have them, in the order of the config."""
        results = {name: self.evaluated.plans.get(name) for name in self.located.plans}
        return {name: result.hypercube for name, result in results.items() if result and result.hypercube}


def load_results(city: City, workspace: Workspace) -> Results:
    """Read what the earlier stages found, and choose the plan to recommend. The run has no id yet."""
    download = workspace.read(DownloadRecord)
    roads = workspace.read(RoadsRecord)
    calls = workspace.read(CallsRecord)
    calibration = workspace.read(CalibrationRecord)
    zones = workspace.read(ZonesRecord)
    travel = workspace.read(TravelRecord)
    located = workspace.read(PlansRecord)
    evaluated = workspace.read(EvaluationRecord)

    records = (download, roads, calls, calibration, zones, travel, located, evaluated)
    notes = [each for record in records for each in record.notes] + _notes_of_settings(city)
    plans = link_types({name: _plan(name, row, evaluated.plans.get(name)) for name, row in located.plans.items()})
    fleets = {name: plan.fleet for name, plan in plans.items() if plan.second_type_of is None}
    today = next((name for name, plan in plans.items() if plan.model == "existing"), None)
    overview = Overview(
        name=city.name,
        run=None,
        standard_min=city.service.standard_min,
        clock=city.service.clock,
        target_share=city.service.target_share,
        basis=Basis(
            synthetic=calls.synthetic,
            fallback_roads=download.fallback,
            drives_fitted=calibration.source != "assumed",
        ),
        zoning=ZoningCost(
            zones=zones.count,
            mean_error=travel.error.overall.mean_error,
            coverage_error=travel.error.overall.coverage_error,
            reference=travel.error.reference,
        ),
        plans=plans,
        today=today,
        recommendation=recommend(fleets, today=today, named=city.export.recommended, target=city.service.target_share),
        notes=sorted(notes, key=lambda each: _GRAVEST_FIRST.index(each["kind"])),
    )
    results = Results(
        city=city,
        roads=roads,
        calls=calls,
        calibration=calibration,
        zones=zones,
        travel=travel,
        located=located,
        evaluated=evaluated,
        overview=overview,
    )
    return rounded(results)


def _notes_of_settings(city: City) -> list[Note]:
    notes = [note("assumed", text) for text in city.assumptions]
    if city.export.calls:
        text = "The GeoPackage holds single calls (export.calls). Keep it as private as the log."
        notes.append(note("warning", text))
    return notes


def _plan(name: str, row: PlanRow, result: PlanResult | None) -> PlanOverview:
    """Sum up one type's vehicles in a plan. Without any there is no `result`."""
    plan = PlanOverview(
        name=name,
        model=row.model,
        status=row.status,
        gap=row.gap,
        vehicles=sum(row.vehicles),
        judged_by_min=row.judged_by_min,
        method=None,
        on_time=None,
        figures=None,
        simulated=None,
        unreached_share=result.unreached_share if result else 0.0,
        details=row.details,
        analyses=as_json(result.analyses) if result and result.analyses else {},
        second_type_of=row.second_type_of,
    )
    if result is None:
        return plan
    if not result.reaches_calls:
        return replace(plan, on_time=0.0)
    if result.simulation:
        plan = replace(plan, simulated=_simulated(result.simulation))
    figures = result.figures
    if figures is None:
        return replace(plan, method="overloaded")
    return replace(plan, method=figures.method, on_time=figures.on_time, figures=figures)


def _simulated(simulation: SimulationResult) -> SimulatedOverview:
    return SimulatedOverview(
        on_time=simulation.figures.on_time,
        mean_min=simulation.figures.mean_min,
        p90_min=simulation.figures.p90_min,
        on_time_interval=simulation.on_time_interval,
    )
