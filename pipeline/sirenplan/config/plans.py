"""An entry of `plans`."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sirenplan.config.base import Count, Name, NotNegative, Number, Positive, Section, Share, as_list
from sirenplan.config.load import validate
from sirenplan.config.overrides import apply_override
from sirenplan.model.options import MODEL_OPTIONS, MOST_VEHICLES, conflict, misfits, sizes_fleet

Fleet = Annotated[Count, Field(le=MOST_VEHICLES)]


class PlanSpec(Section):
    """One plan to make and evaluate. [Choosing a model](models.md) shows which keys each model takes."""

    name: Name
    """Names the plan's layers."""
    model: str
    """The location model."""
    vehicles: Fleet | None = None
    """The fleet size."""
    standard_min: Positive | None = None
    """The standard to plan for. Default: the service's, by which every plan is judged."""
    keep: list[str] | None = None
    """Names of sites that must hold a vehicle; or `existing`, for all of today's stations."""
    forbid: list[str] | None = None
    """Names of sites that may hold none."""
    max_per_site: Fleet | None = None
    """The most vehicles at one site."""
    budget: NotNegative | None = None
    """The most that the sites in use may cost together."""
    max_moves: Annotated[int, Field(ge=0), Number] | None = None
    """How many of today's vehicles may move."""
    busy_share: Annotated[Share, Field(lt=1)] | None = None
    """The share of time a vehicle is busy. Default: from demand and service time."""
    reliability: Annotated[Share, Field(gt=0, lt=1)] = 0.9
    """The chance with which a free vehicle must be in reach."""
    weighted: bool = False
    """For `p_center`, whether a zone's time is multiplied by its demand."""
    backup_weight: Share = 0.5
    """For `bacop2`, the weight on covering twice. The rest is on covering once."""
    second_vehicles: Fleet | None = None
    """The size of the second type's fleet. Default: `vehicles`."""
    second_standard_min: Positive | None = None
    """The second type's standard. Default: the first's."""
    hierarchy: Literal["first_needs_second", "second_needs_first", "none"] = "first_needs_second"
    """For `team`, which type may be posted only beside the other."""
    stations: Fleet | None = None
    """For `fleet`, the most sites in use. Default: the larger fleet's size."""
    vehicles_by_period: dict[str, Fleet] = Field(default_factory=dict)
    """For `timexclp`, fleet sizes by period name. Other periods have `vehicles`."""
    coverage: Literal["probability", "yes_or_no"] = "probability"
    """Whether to plan for the spread of drive times, or for the median drive alone, as the papers do."""
    goal: str | None = None
    """`best`: `on_time` or `mean`. `robust_coverage`: `steady`, `mean`. `scenario_milp`: `time`, `lost`, `fleet`."""
    target: Annotated[Share, Field(gt=0)] | None = None
    """For `best`, in place of `vehicles`: find the smallest fleet with this share on time."""
    target_min: Positive | None = None
    """The same for a mean time."""
    covered_share: Annotated[Share, Field(gt=0)] = 0.95
    """For `dacl` and `ddsm`, the share of demand that must be covered."""
    check_on_time: bool = True
    """For `dacl`, whether that share of calls must also be on time in a simulation, to half a point."""
    look_ahead: bool = True
    """For `dacl`, whether to search first with one busy share for all vehicles."""
    move_penalty: NotNegative = 0
    """For `dacl`, how many vehicles for one period a move between periods is worth."""
    shift_costs: dict[Annotated[int, Field(ge=1, le=24)], Positive] = Field(
        default={8: 8, 10: 10, 12: 12}, min_length=1
    )
    """For `dacl`, the cost of one crew's shift, by its hours."""
    availability: Annotated[Share, Field(gt=0)] = 0.95
    """For `robust_coverage`, the chance that a vehicle works when called."""
    approach_min: tuple[NotNegative, Positive] | None = None
    """For `robust_coverage`, when coverage starts to fall, and ends. Default: the standard, and twice it."""
    transfer_min: tuple[NotNegative, Positive] = (30, 60)
    """The same for the drive to the nearest hospital."""
    calls: Annotated[Count, Field(le=1_000_000)] | None = None
    """The calls drawn: 50,000 for `robust_coverage`, and 4,000 a scenario for `scenario_milp`."""
    scenarios: Annotated[Count, Field(le=1000)] = 10
    """For `scenario_milp`, the number of lists of calls."""
    lost_penalty_min: Positive | None = None
    """For `scenario_milp`, what a lost call costs. Default: four times the longest service."""
    outer_standard_min: Positive | None = None
    """For `ddsm`, the time within which every zone needs a vehicle. Default: twice the standard."""
    move_cost: NotNegative = 0.002
    """For `ddsm`, the share of demand that a move must get covered twice, for each minute of driving."""
    max_move_min: Positive | None = None
    """For `ddsm`, the longest move. Default: the outer standard."""
    exact_ties: bool | None = None
    """Whether to prove the shortest mean time among equally good plans. Default: only in tiny problems."""
    gap: Annotated[Share, Field(lt=1)] = 0
    """Stop once the plan is proved within this share of the best."""
    time_limit_s: Positive = 120
    """When to stop searching, and keep the best plan found."""

    @field_validator("keep", "forbid", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return as_list(value)

    @field_validator("model")
    @classmethod
    def _is_known(cls, model: str) -> str:
        if model not in MODEL_OPTIONS:
            raise ValueError(f"there is no model {model!r}. Choose from: {', '.join(MODEL_OPTIONS)}")
        return model

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        if unused := misfits(self.model, self.options()):
            raise ValueError(f"model {self.model} has no use for {' or '.join(unused)}: leave it out")
        if clash := conflict(self.model, self.options()):
            raise ValueError(clash)
        if not self.vehicles and not sizes_fleet(self.model, self.options()):
            raise ValueError(f"model {self.model} needs vehicles, such as vehicles: 8")
        return self

    def options(self) -> dict[str, Any]:
        """Give what the planner set for the model."""
        return self.model_dump(exclude={"name", "model", "standard_min"}, exclude_unset=True)


def read_options(settings: list[str]) -> dict[str, Any]:
    """Read `key=value` settings as a plan's keys."""
    data: dict[str, Any] = {}
    for setting in settings:
        apply_override(data, setting, Path())
    return validate(_AnyOptions, {**data, "name": "plan", "model": "best"}, Path("--option")).options()


class _AnyOptions(PlanSpec):
    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        return self
