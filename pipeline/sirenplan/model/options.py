"""Every option of a plan, declared once: its type, range, default and description.

A config's `PlanSpec` and a model's `Request` both derive from `Options`, and docs/config.md is written from it. Which
of the options a model takes is declared beside that model.
"""

from pydantic import BaseModel, ConfigDict, Field

from sirenplan.model.option_types import MOST_VEHICLES as MOST_VEHICLES
from sirenplan.model.option_types import (
    CallCount,
    CoverageKind,
    Fleets,
    FleetSize,
    Hierarchy,
    MoveCount,
    NotNegative,
    Penalty,
    Positive,
    Reliability,
    ScenarioCount,
    Share,
    ShareAboveZero,
    ShareBelowOne,
    ShiftCosts,
    SiteNames,
    Target,
    TwoTimes,
)


class Options(BaseModel):
    """What a planner may ask of a location model."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True, use_attribute_docstrings=True)

    vehicles: Fleets | None = None
    """The fleet size; or each type's, such as `{engine: 9, ladder: 3}`. Types that are not named stay as today."""
    keep: SiteNames | None = None
    """Names of sites that must hold a vehicle; or `existing`, for all of today's stations."""
    forbid: SiteNames | None = None
    """Names of sites that may hold none."""
    max_per_site: FleetSize | None = None
    """The most vehicles at one site, of all types together."""
    budget: NotNegative | None = None
    """The most that the sites in use may cost together."""
    max_moves: MoveCount | None = None
    """How many of today's vehicles may move."""
    busy_share: ShareBelowOne | None = None
    """The share of time a vehicle is busy. Default: from demand and service time."""
    reliability: Reliability = 0.9
    """The chance with which a free vehicle must be in reach."""
    weighted: bool = False
    """For `p_center`, whether a zone's time is multiplied by its demand."""
    backup_weight: Share = 0.5
    """For `bacop2`, the weight on covering twice. The rest is on covering once."""
    second_vehicles: FleetSize | None = None
    """The size of the second type's fleet. Default: `vehicles`."""
    second_standard_min: Positive | None = None
    """The second type's standard. Default: the first's."""
    hierarchy: Hierarchy = "first_needs_second"
    """For `team`, which type may be posted only beside the other."""
    stations: FleetSize | None = None
    """For `fleet`, the most sites in use. Default: the larger fleet's size."""
    vehicles_by_period: dict[str, FleetSize] = Field(default_factory=dict)
    """For `timexclp`, fleet sizes by period name. Other periods have `vehicles`."""
    coverage: CoverageKind = "probability"
    """Whether to plan for the spread of drive times, or for the median drive alone, as the papers do."""
    goal: str | None = None
    """`best`: `on_time` or `mean`. `robust_coverage`: `steady`, `mean`. `scenario_milp`: `time`, `lost`, `fleet`."""
    target: Target | None = None
    """For `best`, in place of `vehicles`: find the smallest fleet with this share on time, or each class's `own`."""
    target_min: Positive | None = None
    """The same for a mean time."""
    district_floor: Reliability | None = None
    """For `best`, the share of the first class that must be on time in each of your [districts](equity.md)."""
    covered_share: ShareAboveZero = 0.95
    """For `dacl` and `ddsm`, the share of demand that must be covered."""
    check_on_time: bool = True
    """For `dacl`, whether that share of calls must also be on time in a simulation, to half a point."""
    look_ahead: bool = True
    """For `dacl`, whether to search first with one busy share for all vehicles."""
    move_penalty: Penalty = 0
    """For `dacl`, how many vehicles for one period a move between periods is worth."""
    shift_costs: ShiftCosts = Field(default_factory=lambda: dict[int, float]({8: 8, 10: 10, 12: 12}))
    """For `dacl`, the cost of one crew's shift, by its hours."""
    availability: ShareAboveZero = 0.95
    """For `robust_coverage`, the chance that a vehicle works when called."""
    approach_min: TwoTimes | None = None
    """For `robust_coverage`, when coverage starts to fall, and ends. Default: the standard, and twice it."""
    transfer_min: TwoTimes = (30, 60)
    """The same for the drive to the nearest hospital."""
    calls: CallCount | None = None
    """The calls drawn: 50,000 for `robust_coverage`, and 4,000 a scenario for `scenario_milp`."""
    scenarios: ScenarioCount = 10
    """For `scenario_milp`, the number of lists of calls."""
    lost_penalty_min: Positive | None = None
    """For `scenario_milp`, what a lost call costs. Default: four times the longest service."""
    outer_standard_min: Positive | None = None
    """For `ddsm`, the time within which every zone needs a vehicle. Default: twice the standard."""
    move_cost: Penalty = 0.002
    """For `ddsm`, the share of demand that a move must get covered twice, for each minute of driving."""
    max_move_min: Positive | None = None
    """For `ddsm`, the longest move. Default: the outer standard."""
    posts: SiteNames | None = None
    """For `dmexclp`, the only sites at which vehicles may wait; or `existing`, for today's stations."""
    follow_table: bool = False
    """For `dmexclp`, whether vehicles keep to the compliance table, which also moves those that are waiting."""
    exact_ties: bool | None = None
    """Whether to prove the shortest mean time among equally good plans. Default: only in tiny problems."""
    gap: ShareBelowOne = 0
    """Stop once the plan is proved within this share of the best."""
    time_limit_s: Positive = 120
    """When to stop searching, and keep the best plan found."""
