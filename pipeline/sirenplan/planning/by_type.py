"""Plan a scenario with a model that knows one type of vehicle and one class of call: each type in turn."""

from dataclasses import replace

from sirenplan.errors import InputError
from sirenplan.location.declaration import Model
from sirenplan.location.request import Request
from sirenplan.model.arrays import Ints
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import Scenario, Task
from sirenplan.notes import Kind, listed, note, percent
from sirenplan.planning.commission import Commission
from sirenplan.planning.shared_limits import SharedLimits
from sirenplan.planning.whole_fleet import Staffing, first_task, fleet_remarks, joined, roster_shape, with_deployment

_MOST_POINTS = 10_000
_MOST_PAIRS = 4_000_000
"""Of sites and call positions, for a model that draws single calls."""


class Views:
    """A scenario's matrix views, by zones and by points. Each is made once, when a model first needs it."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._scenario = scenario
        self._seed = seed
        self._made: dict[tuple[Task, bool], Problem] = {}

    def of(self, task: Task, *, on_points: bool = False) -> Problem:
        """Give a task's view."""
        if (task, on_points) not in self._made:
            most = min(_MOST_POINTS, _MOST_PAIRS // len(self._scenario.sites))
            points = self._scenario.demand.sample(most, self._seed) if on_points else None
            self._made[task, on_points] = self._scenario.problem(task, at=points)
        return self._made[task, on_points]


def plan_by_type(model: Model, commission: Commission, request: Request, views: Views) -> Plan:
    """Place each type that is asked for, or else the lead type, for the first class that needs it."""
    scenario = commission.scenario
    sizes: dict[int, int | None] = {**commission.fleets} or {scenario.lead.vehicle_type: None}
    _check_suits(model, scenario, request, list(sizes))
    tasks = sorted(task for each in sizes if (task := first_task(scenario, each)))
    limits = SharedLimits(scenario, views.of(tasks[0], on_points=model.draws_calls), request, sizes)
    claims = limits.reserve(sizes)

    plans: dict[int, Plan] = {}
    rosters: dict[int, Ints] = {}
    shaped = []
    remarks: list[tuple[Kind, str]] = []
    for done, task in enumerate(tasks):
        index = task.vehicle_type
        problem = views.of(task, on_points=model.draws_calls)
        if commission.standard_min and task.call_class == 0:
            problem = replace(problem, standard_min=commission.standard_min)
        own = request.part(1 / (len(tasks) - done), vehicles=sizes[index])
        problem, own = limits.left_for(index, problem, own, claims)
        asked = problem.within_reach() if model.needs_every_zone else problem
        if asked is not problem:
            unreached = 1 - asked.demand.sum() / problem.demand.sum()
            remarks.append(("info", f"made without the {percent(unreached)} of calls that no site reaches."))
        plan = plans[index] = model.answer(asked, own)
        if not plan.vehicles.any():
            message = _led_by_type(scenario, index, plan.message)
            return replace(plan, message=message, remarks=tuple(note(*each) for each in remarks))

        rosters[index] = plan.vehicles if plan.by_period is None else plan.by_period
        claims[index] = limits.claim(index, rosters[index])
        shape = roster_shape(scenario, index)
        fixed_posts = plan.by_period is None and plan.policy is None and plan.second is None
        if shape is not None and sizes[index] and fixed_posts:
            rosters[index] = Staffing(shape, problem, limits.kept).roster(plan.vehicles)
            shaped.append(index)

    plan = _as_one(scenario, plans)
    if len(scenario.vehicles) > 1 or shaped:
        plan = with_deployment(plan, joined(scenario, rosters))
    remarks += _placed_for(scenario, tasks) + fleet_remarks(scenario, sizes, shaped)
    return replace(plan, remarks=tuple(note(*each) for each in dict.fromkeys(remarks)))


def _check_suits(model: Model, scenario: Scenario, request: Request, planned: list[int]) -> None:
    """Refuse what has no meaning for several types."""
    if len(scenario.vehicles) > 1 and "second_vehicles" in model.usage.takes:
        raise InputError(
            f"The model {model.name} brings two types of vehicle of its own, so it does not go with a `vehicles` "
            "section of several. Use `best`, with a number for each type."
        )
    if len(planned) > 1 and request.vehicles_by_period:
        raise InputError("vehicles_by_period is for one type of vehicle. Name only that one in `vehicles`.")


def _led_by_type(scenario: Scenario, vehicle_type: int, message: str) -> str:
    return f"For {scenario.type_names[vehicle_type]}: {message}" if len(scenario.vehicles) > 1 else message


def _as_one(scenario: Scenario, plans: dict[int, Plan]) -> Plan:
    """Join the types' plans. The objective and the details are the first's, and the whole has no proof."""
    lead = scenario.lead.vehicle_type
    if any(plan.policy and index != lead for index, plan in plans.items()):
        raise InputError(
            f"A policy can move only the vehicles of the lead type, {scenario.type_names[lead]}. Name no other in "
            "`vehicles`."
        )
    first, *others = plans.values()
    if not others:
        return first
    sentences = ["The types were placed one after another, which is not proved optimal for the whole."]
    sentences += [_led_by_type(scenario, index, plan.message) for index, plan in plans.items() if plan.message]
    ignored = first.ignored.union(*(plan.ignored for plan in others))
    return replace(first, status="feasible", bound=None, message=" ".join(sentences), ignored=ignored)


def _placed_for(scenario: Scenario, tasks: list[Task]) -> list[tuple[Kind, str]]:
    """Say for which class each type was placed, where there was a choice."""
    if len(scenario.tasks()) == 1:
        return []
    pairs = (f"{scenario.type_names[task.vehicle_type]} for {scenario.classes[task.call_class].name}" for task in tasks)
    text = f"its model places a type for the first class that needs it: {listed(pairs)}. `best` weighs all classes."
    return [("info", text)]
