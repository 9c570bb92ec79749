"""The `evaluation` section, and the parts of it that a queueing case shares."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sirenplan.config.base import Count, File, Name, NotNegative, Positive, Section, Share, Texts

MOST_PRIORITIES = 20
ChangeKind = Literal["move", "add", "give_up"]


class Simulation(Section):
    """What a city's simulation and a case's have in common."""

    calls: Annotated[Count, Field(ge=100, le=10_000_000)] = 20_000
    """The calls measured in each replication."""
    replications: Annotated[Count, Field(ge=2, le=1000)] = 20
    """Independent runs, whose spread gives the 95% intervals."""
    warm_up: Share = 0.1
    """Calls played before the measured ones, as a share of those."""
    service_time: Literal["exponential", "fixed", "lognormal", "resampled"] | None = None
    """How the time on scene varies. Default: `resampled` where it is taken from the log, else `exponential`."""
    cv: Annotated[Positive, Field(le=5)] = 0.6
    """The lognormal's standard deviation over its mean."""
    dispatch: Literal["nearest", "soonest"] = "nearest"
    """`nearest` sends the nearest free vehicle. `soonest` may wait for a busy one that will still arrive first."""
    priority_shares: Annotated[list[Positive], Field(min_length=1, max_length=MOST_PRIORITIES)] | None = None
    """The share of calls at each priority, most urgent first. Waiting calls are answered in that order."""
    availability: Annotated[Share, Field(gt=0)] = 1
    """The share of time for which a vehicle is not broken down."""

    @model_validator(mode="after")
    def _has_one_queue(self) -> Self:
        if self.dispatch == "soonest" and self.given("priority_shares", "priorities"):
            raise ValueError("with dispatch: soonest each call gets its vehicle at once, so priorities have no use")
        return self


class CitySimulation(Simulation):
    """The simulation that checks every plan, with calls at their own positions."""

    arrivals: Literal["poisson", "log"] = "poisson"
    """`poisson` draws calls at each period's rate. `log` replays the log's own times and places."""
    priorities: Texts | None = None
    """Values of the log's priority column, most urgent first, in place of `priority_shares`. Others come last."""
    repair_min: Positive = 480
    """The mean length of a breakdown."""


class CaseSimulation(Simulation):
    """The settings of `--method simulate`. Times are in the unit of the case's rates."""

    calls: Annotated[Count, Field(ge=100, le=10_000_000)] = 100_000
    """The calls measured in each replication."""
    repair: Positive = 1
    """The mean length of a breakdown."""
    samples: Annotated[list[Positive], Field(min_length=1)] | None = None
    """Service times to resample, scaled to each unit's mean."""
    profile: Annotated[list[NotNegative], Field(min_length=1)] = Field(default=[1])
    """Factors on all rates in successive periods, which repeat."""
    period: Positive = 1
    """The length of each of those periods."""
    replay: File | None = None
    """A table of calls to replay: `time`, `zone`, and optionally `priority`, from 1."""


class Estimate(Section):
    """A quick fleet size from the closed forms for even demand."""

    mean_min: Positive
    """The mean drive to aim for."""
    speed_kmh: Positive = 30
    """The average speed, starting and stopping included."""
    area_km2: Positive | None = None
    """The area served. Default, in a city: that of its zones."""
    length_km: Positive | None = None
    """The length of a road, in place of the area. Default: the corridor's."""
    shape: Literal["square", "diamond", "circle"] = "square"
    """The shape of a vehicle's district."""
    metric: Literal["right_angle", "straight"] = "right_angle"
    """How distance is measured."""
    patrolling: bool = False
    """Whether vehicles are anywhere in their districts, not at the centres."""


class Surge(Section):
    """A spell of high demand. Times are minutes in a city, and in the unit of the rates in a case."""

    duration: Positive
    """How long it lasts."""
    factor: Annotated[float, Field(gt=1, le=100)] = 5
    """What all rates are multiplied by."""
    start: NotNegative | None = None
    """When it starts, counted from Monday 00:00. Default: at random."""


class Analyses(Section):
    """Experiments, run on every plan."""

    demand_factors: list[Positive] = Field(default_factory=list)
    """Give the workloads with demand multiplied by each of these."""
    zone: str | None = None
    """Multiply only this zone's demand."""
    convergence: bool = False
    """Measure how soon simulated state probabilities approach the exact ones."""
    surge: Surge | None = None
    estimate: Estimate | None = None


class Steps(Section):
    """The changes to today's stations that every run tries. See [Steps and the recommendation](advice.md)."""

    most: Annotated[int, Field(ge=0, le=50, strict=True)] = 10
    """The most changes to try. 0 turns the steps off."""
    kinds: Annotated[list[ChangeKind], Field(min_length=1)] = Field(default=["move", "add", "give_up"])
    """The kinds of change to try."""
    keep: Texts = Field(default_factory=list)
    """Names of stations whose vehicles must stay; or `existing`, to leave no station empty."""
    forbid: Texts = Field(default_factory=list)
    """Names of sites that may get no vehicle."""
    vehicle_cost: NotNegative | dict[Name, NotNegative] | None = None
    """What one more vehicle costs, in the unit of the sites' costs; or each type's, by its name."""


class Evaluation(Section):
    """How plans are judged when vehicles are sometimes busy. See [Busy vehicles](congestion.md)."""

    method: Literal["auto", "exact", "districts", "approximate", "jarvis", "larson"] = "auto"
    """The hypercube model. The default is exact for small fleets."""
    simulation: CitySimulation = CitySimulation()
    analyses: Analyses = Analyses()
    steps: Steps = Steps()
