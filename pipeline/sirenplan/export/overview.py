"""A run at a glance: the question, each plan's headline figures and the recommendation, with the words for them.

This is all that the terminal, sweeps and comparisons know of a run. They get it from `export.stored_summary`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sirenplan.export.analyses import analysis_tables
from sirenplan.export.findings import model_tables
from sirenplan.export.words import Details, JsonObject, Table, Tables, shown
from sirenplan.model.performance import Figures, Interval
from sirenplan.notes import Note, percent
from sirenplan.planning.recommendation import JudgedFleet, Recommendation

_USUAL_TARGET = 0.9
_SMALLEST_GAP_SHOWN = 0.0001
"""A smaller gap would be written as 0.00%, which reads as a proof."""
_CLOCK_WORDS = {"travel": "of driving", "alert": "of the alert", "response": "of the call"}


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What a run's figures rest on, which every output must say."""

    synthetic: bool
    """Whether the demand is made up."""
    fallback_roads: bool
    """Whether the download failed, so that the roads are those of `roads.fallback`."""
    drives_fitted: bool
    """Whether drive times were fitted to a log, in this run or an earlier one."""

    @property
    def demand(self) -> str:
        """Where the demand is from: "synthetic" or "log"."""
        return "synthetic" if self.synthetic else "log"

    @property
    def travel_times(self) -> str:
        """What the drive times are: "fitted" or "assumed"."""
        return "fitted" if self.drives_fitted else "assumed"

    def labels(self) -> dict[str, str]:
        """Give the columns that go with every row of figures."""
        labels = {"demand": self.demand, "travel_times": self.travel_times}
        if self.fallback_roads:
            labels["roads"] = "fallback"
        return labels

    def caveats(self) -> list[str]:
        """List what a picture or a heading must warn of."""
        caveats = []
        if self.synthetic:
            caveats.append("SYNTHETIC demand")
        if self.fallback_roads:
            caveats.append("FALLBACK roads")
        return caveats

    def words(self) -> str:
        """Say it all in one clause, such as "assumed drive times; SYNTHETIC demand"."""
        return "; ".join([f"{self.travel_times} drive times", *self.caveats()])


def status_words(model: str, status: str, gap: float | None) -> str:
    """Say how a plan came about."""
    if not _is_unproved(model, status):
        return "as given" if status == "feasible" else status
    if gap is None:
        return "unproved"
    return f"unproved, gap {max(gap, _SMALLEST_GAP_SHOWN):.2%}"


def _is_unproved(model: str, status: str) -> bool:
    return status == "feasible" and model not in ("existing", "given")


@dataclass(frozen=True, kw_only=True)
class SimulatedOverview:
    """A plan's headline figures from the simulation."""

    on_time: float
    mean_min: float
    p90_min: float
    on_time_interval: Interval


@dataclass(frozen=True, kw_only=True)
class PlanOverview:
    """One plan's headline figures. Where it has two types of vehicle, each type is a plan, with its own figures.

    Parameters
    ----------
    vehicles
        The number of this type alone. To rank a plan by size, or to say its size, use `fleet`.
    judged_by_min
        The standard that its share on time refers to.
    method
        The hypercube model, or "overloaded". None if the plan has no vehicles, or reaches no call.
    on_time
        None if the plan has no vehicles or is overloaded. It is 0 if the plan reaches no call.
    figures
        The hypercube's, if it gave any.
    unreached_share
        The share of calls to which no road leads from any of its vehicles.
    details, analyses
        The model's own findings, and the results of `evaluation.analyses`.
    second_type, second_type_of
        In a plan of two types, the first type holds the second, and the second names the first.
    """

    name: str
    model: str
    status: str
    gap: float | None
    vehicles: int
    judged_by_min: float
    method: str | None
    on_time: float | None
    figures: Figures | None
    simulated: SimulatedOverview | None
    unreached_share: float
    details: Details
    analyses: Details
    second_type: "PlanOverview | None" = None
    second_type_of: str | None = None

    @property
    def mean_min(self) -> float | None:
        """The mean time of the calls that are answered."""
        return self.figures.mean_min if self.figures else None

    @property
    def p90_min(self) -> float | None:
        """The time within which nine in ten of them are reached."""
        return self.figures.p90_min if self.figures else None

    @property
    def p_all_busy(self) -> float | None:
        """The share of calls that find every vehicle busy."""
        return self.figures.p_all_busy if self.figures else None

    @property
    def simulated_on_time(self) -> float | None:
        """The share on time in the simulation."""
        return self.simulated.on_time if self.simulated else None

    @property
    def types(self) -> list["PlanOverview"]:
        """This plan, and its second type if it has one."""
        return [self, self.second_type] if self.second_type else [self]

    @property
    def fleet(self) -> JudgedFleet:
        """The vehicles of all its types together."""
        return JudgedFleet(
            vehicles=tuple(each.vehicles for each in self.types),
            figures=tuple(each.figures for each in self.types),
            on_time=self.on_time,
        )

    @property
    def is_unproved(self) -> bool:
        """Whether a model made the plan, and could not prove it the best."""
        return _is_unproved(self.model, self.status)

    @property
    def status_words(self) -> str:
        """How the plan came about."""
        return status_words(self.model, self.status, self.gap)

    def headlines(self) -> JsonObject:
        """Give the figures that lead a plan in `summary.json`, in its metrics file, and in a sweep."""
        return {
            "vehicles": self.vehicles,
            "status": self.status,
            "gap": self.gap,
            "method": self.method,
            "on_time": self.on_time,
            "mean_min": self.mean_min,
            "p90_min": self.p90_min,
            "p_all_busy": self.p_all_busy,
        }

    def findings(self) -> Tables:
        """Put the model's own findings and the analyses into tables."""
        return model_tables(self.details) | analysis_tables(self.analyses)


def link_types(plans: Mapping[str, PlanOverview]) -> dict[str, PlanOverview]:
    """Give each plan of two types its `second_type`, which names it in `second_type_of`."""
    seconds = {plan.second_type_of: plan for plan in plans.values() if plan.second_type_of}
    return {name: replace(plan, second_type=seconds.get(name)) for name, plan in plans.items()}


@dataclass(frozen=True, kw_only=True)
class ZoningCost:
    """The error of using so many `zones` in place of single calls, measured on the `reference` plan.

    `mean_error` is a share of the mean drive, and `coverage_error` a share of the calls.
    """

    zones: int
    mean_error: float
    coverage_error: float
    reference: str


@dataclass(frozen=True, kw_only=True)
class Overview:
    """One run of a city.

    Parameters
    ----------
    name
        The city's.
    run
        The id that all outputs of the run bear. None until the summary is made, and in the first releases.
    standard_min, clock, target_share
        As in the config's `service`.
    today
        The name of the plan that has today's stations.
    """

    name: str
    run: str | None
    standard_min: float
    clock: str
    target_share: float | None
    basis: Basis
    zoning: ZoningCost
    plans: Mapping[str, PlanOverview]
    today: str | None
    recommendation: Recommendation | None
    notes: list[Note]

    @property
    def recommended(self) -> str | None:
        """The name of the recommended plan."""
        return self.recommendation.plan if self.recommendation else None

    @property
    def gap_below(self) -> float:
        """The share on time below which a zone is a gap in the coverage."""
        return self.target_share or _USUAL_TARGET


def question(overview: Overview) -> str:
    """Say what "on time" means here, and what the figures rest on."""
    return f"on time is within {overview.standard_min:g} min {_CLOCK_WORDS[overview.clock]}; {overview.basis.words()}"


def error_sentence(overview: Overview) -> str:
    """Say what the zoning costs."""
    zoning = overview.zoning
    return (
        f"Using {zoning.zones:,} zones in place of single calls shifts the mean drive by {zoning.mean_error:+.1%} and "
        f"coverage by {100 * zoning.coverage_error:+.1f} points, measured on {zoning.reference}."
    )


def plan_table(overview: Overview) -> Table:
    """Compare the plans in words: a header, then a row each."""
    header = ["plan", "vehicles", "status", "on time", "simulated", "mean min", "90% min", "all busy", "hypercube"]
    plans = overview.plans.values()
    rows = [_plan_row(plan, overview.standard_min) for plan in plans]
    if any(plan.unreached_share for plan in plans):
        header.append("unreached")
        for row, plan in zip(rows, plans, strict=True):
            row.append(percent(plan.unreached_share) if plan.unreached_share else "-")
    return [header, *rows]


def _plan_row(plan: PlanOverview, standard_min: float) -> list[str]:
    has_own_standard = plan.judged_by_min != standard_min
    return [
        f"{plan.name} ({plan.judged_by_min:g} min)" if has_own_standard else plan.name,
        plan.fleet.size_in_digits if plan.vehicles else "-",
        plan.status_words,
        shown(plan.on_time, ".1%"),
        _with_margin(plan.simulated) if plan.simulated else "-",
        shown(plan.mean_min, ".2f"),
        shown(plan.p90_min, ".2f"),
        shown(plan.p_all_busy, ".1%"),
        plan.method or "-",
    ]


def _with_margin(simulated: SimulatedOverview) -> str:
    """Write the share on time with half the width of its interval, in points."""
    low, high = simulated.on_time_interval
    return f"{simulated.on_time:.1%}±{50 * (high - low):.1f}"
