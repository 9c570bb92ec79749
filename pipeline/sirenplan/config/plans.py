"""An entry of `plans`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sirenplan.config.base import Count, Name, NotNegative, Number, Positive, Section, Share, as_list
from sirenplan.options import MODEL_OPTIONS, MOST_VEHICLES, misfits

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
        needs_fleet = "vehicles" in MODEL_OPTIONS[self.model] and self.model != "bacop1"
        if needs_fleet and not self.vehicles and not self.vehicles_by_period:
            raise ValueError(f"model {self.model} needs vehicles, such as vehicles: 8")
        return self

    def options(self) -> dict[str, Any]:
        """Give what the planner set for the model."""
        return self.model_dump(exclude={"name", "model", "standard_min"}, exclude_unset=True)
