"""What a location model declares about itself, beside its code.

    @location_model(takes=[*LIMITS, *PROOF, "vehicles"])
    def mclp(problem: Problem, request: Request) -> Plan: ...

Configs, commands and the pipeline learn all that they know of a model from this declaration.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from sirenplan.location.answers import NoPlan
from sirenplan.location.pace import slowest_pace, with_usual_drives
from sirenplan.location.request import Request
from sirenplan.model.features import Feature, Features
from sirenplan.model.plan import Plan
from sirenplan.model.policy import Policy
from sirenplan.model.problem import Problem
from sirenplan.model.usage import Usage

LIMITS = ("keep", "forbid", "max_per_site", "budget", "max_moves")
"""The options that `read_limits` turns into limits on where vehicles may go."""
PROOF = ("exact_ties", "gap")
"""The options that say how much a model with a bound must prove."""
_ALWAYS_TAKEN = ("time_limit_s", "seed")

QUEUEING_FEATURES = frozenset(
    {
        Feature.PERIODS,
        Feature.HOURS,
        Feature.PACE,
        Feature.SPREAD,
        Feature.PATROLS,
        Feature.OTHER_RUNS,
        Feature.MAX_TRAVEL,
        Feature.PRIORITIES,
        Feature.CLASS_ORDER,
        Feature.SCENE_SHAPE,
        Feature.DRIVE_HOME,
    }
)
"""What a model honours if it scores its layouts by the hypercube, period by period."""

ModelFunction = Callable[[Problem, Request], Plan]


@dataclass(frozen=True, kw_only=True)
class Model:
    """A model's function with its declaration, whose parts `location_model` describes. Call it like the function."""

    function: ModelFunction
    usage: Usage
    honours: Features
    needs_load: bool
    draws_calls: bool
    plans_by_period: bool
    needs_every_zone: bool
    promises_every_zone: bool

    @property
    def name(self) -> str:
        """The model's name in a config."""
        return self.usage.name

    def __call__(self, problem: Problem, request: Request) -> Plan:
        """Make a plan. A model that does not apply each period's pace gets drives with one pace folded in."""
        if Feature.PACE in self.honours:
            return self.function(problem, request)
        pace = slowest_pace(problem) if self.promises_every_zone else problem.mean_pace()
        plan = self.function(problem.at_pace(pace), request)
        if not isinstance(plan.policy, Policy):
            return plan
        return replace(plan, policy=with_usual_drives(plan.policy, pace))

    def answer(self, problem: Problem, request: Request) -> Plan:
        """Give the plan with what it ignored, or the empty plan that says why there is none."""
        try:
            plan = self(problem, request)
        except NoPlan as refusal:
            plan = refusal.as_plan(problem)
        ignored = problem.features() - self.honoured(request)
        # A model may also set a feature aside as it goes.
        return replace(plan, model=self.name, ignored=ignored | plan.ignored)

    def honoured(self, request: Request) -> Features:
        """Give the features that the model takes into account with these options."""
        honoured = self.honours
        if request.coverage == "yes_or_no":
            honoured -= {Feature.SPREAD}
        # A stated busy share replaces the workload, through which alone other runs count.
        if request.busy_share is not None:
            honoured -= {Feature.OTHER_RUNS}
        return honoured


def location_model(
    *,
    takes: Sequence[str],
    goals: Sequence[str] = (),
    vehicles_optional: bool = False,
    honours: Iterable[Feature] = (),
    needs_load: bool = False,
    draws_calls: bool = False,
    plans_by_period: bool = False,
    needs_every_zone: bool = False,
    promises_every_zone: bool = False,
) -> Callable[[ModelFunction], Model]:
    """Declare a function to be a location model of the same name.

    Parameters
    ----------
    takes
        The fields of `Request` that it reads. Every model takes `time_limit_s` and `seed` besides.
    goals
        The values of its option `goal`. The first is the default.
    vehicles_optional
        It takes `vehicles`, but can do without.
    honours
        The features of a service that it takes into account. Any other is reported as ignored.
    needs_load
        It needs demand in calls an hour, and a service time.
    draws_calls
        It draws single calls, so a city gives it the places of calls instead of zones.
    plans_by_period
        It posts the vehicles anew for each period.
    needs_every_zone
        One zone that no site reaches would rule out every plan, so a city leaves such zones out.
    promises_every_zone
        Its answer is a guarantee for each zone. That must hold in the slowest period too.
    """

    def declare(function: ModelFunction) -> Model:
        usage = Usage(
            name=function.__name__, takes=[*takes, *_ALWAYS_TAKEN], goals=[*goals], vehicles_optional=vehicles_optional
        )
        return Model(
            function=function,
            usage=usage,
            honours=frozenset(honours),
            needs_load=needs_load,
            draws_calls=draws_calls,
            plans_by_period=plans_by_period,
            needs_every_zone=needs_every_zone,
            promises_every_zone=promises_every_zone,
        )

    return declare
