"""Make plans for a scenario: choose the matrix view that each model needs, solve, and remark on the answer."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import InputError
from sirenplan.model.deployment import Deployment
from sirenplan.model.features import ignored_notes
from sirenplan.model.plan import Plan, second_name
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import Scenario
from sirenplan.notes import Kind, Note, note, now_and_then, percent
from sirenplan.planning import registry

_MOST_POINTS = 10_000
_MOST_PAIRS = 4_000_000
"""Of sites and call positions, for a model that draws single calls."""
_LEAST_GAP_SHOWN = 0.0001

Progress = Callable[[str], None]


def solve(model: str, problem: Scenario | Problem, *, progress: Progress | None = None, **options: object) -> Plan:
    """Make a plan with a named model.

    Parameters
    ----------
    model
        One of those in docs/models.md.
    problem
        A scenario, or a `Problem`.
    progress
        Is called with a line of text as a long search goes on.
    options
        The keys of a plan in a config, such as `vehicles` and `time_limit_s`.

    Returns
    -------
    The plan. Where none exists, its status is "infeasible" and its message says why. Its `notes` say what it rests
    on, and what the model took no account of.
    """
    if isinstance(problem, Problem):
        return registry.solve(model, problem, progress=progress, **options)
    seed = options.get("seed")
    views = _Views(problem, seed if isinstance(seed, int) and seed >= 0 else 0)
    plan = _make_plan(model, model, views.for_model(model), options, progress)
    plan = _with_all_types(plan, problem)
    return replace(plan, remarks=(*problem.notes, *plan.remarks))


def make_plans(scenario: Scenario, city: City, tell: Progress) -> tuple[dict[str, Plan], list[Note]]:
    """Make the plans of a config, by name, and gather their notes."""
    views = _Views(scenario, city.seed)
    plans = {}
    notes = []
    for index, spec in enumerate(city.plans):
        # Stations from OpenStreetMap may turn out to be none. A file without any is the planner's mistake.
        if spec.model == "existing" and isinstance(city.sites.existing, str) and scenario.today is None:
            notes.append(note("warning", f"Plan {spec.name} was skipped, because no existing station was found."))
            continue
        tell(f"    plan {spec.name} ({spec.model}), for up to {spec.time_limit_s:g} s")
        try:
            problem = views.for_model(spec.model)
            if spec.standard_min:
                problem = replace(problem, standard_min=spec.standard_min)
            plan = _make_plan(spec.name, spec.model, problem, {"seed": city.seed, **spec.options()}, now_and_then(tell))
        except InputError as error:
            raise InputError(f"plans.{index} ({spec.name}): {error}") from None
        plans[spec.name] = _with_all_types(plan, scenario)
        notes += [*plan.remarks, *_where_shown(spec.name, plan)]
    notes += ignored_notes({name: (f"the model {plan.model}", plan.ignored) for name, plan in plans.items()})
    return plans, notes


def draws_calls(city: City) -> bool:
    """Tell whether any of a config's plans needs routes to single calls."""
    return any(registry.model_named(spec.model).draws_calls for spec in city.plans)


class _Views:
    """A scenario's matrix views, by zones and by points. Each is made once, when a model first needs it."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._scenario = scenario
        self._seed = seed
        self._made: dict[bool, Problem] = {}

    def for_model(self, model: str) -> Problem:
        on_points = registry.model_named(model).draws_calls
        if on_points not in self._made:
            most = min(_MOST_POINTS, _MOST_PAIRS // len(self._scenario.sites))
            points = self._scenario.demand.sample(most, self._seed) if on_points else None
            self._made[on_points] = self._scenario.problem(at=points)
        return self._made[on_points]


def _make_plan(
    name: str, model: str, problem: Problem, options: Mapping[str, object], progress: Progress | None
) -> Plan:
    remarks: list[tuple[Kind, str]] = []
    asked = problem.within_reach() if registry.model_named(model).needs_every_zone else problem
    if asked is not problem:
        unreached = 1 - asked.demand.sum() / problem.demand.sum()
        remarks.append(("info", f"made without the {percent(unreached)} of calls that no site reaches."))
    plan = registry.solve(model, asked, progress=progress, **options)
    if plan.message:
        text = plan.message
        if plan.gap:
            text += f" The best plan may be up to {max(plan.gap, _LEAST_GAP_SHOWN):.2%} better."
        remarks.append(("unproved" if plan.status == "feasible" else "warning", text))
    if (busy_share := options.get("busy_share")) is not None:
        remarks.append(("assumed", f"made for vehicles that are busy {busy_share:.0%} of the time."))
    return replace(plan, remarks=tuple(note(kind, f"Plan {name}: {text}") for kind, text in remarks))


def _with_all_types(plan: Plan, scenario: Scenario) -> Plan:
    """Complete a plan of the lead type with today's vehicles of the others."""
    if plan.model == "existing" and scenario.today:
        return scenario.today.as_plan(plan.model)
    if len(scenario.vehicles) == 1 or not plan.vehicles.any():
        return plan
    schedule = scenario.demand.schedule
    counts = np.zeros((len(scenario.vehicles), len(schedule), len(scenario.sites)), np.int64)
    if scenario.today:
        counts[:] = [scenario.today.by_hour(index, schedule) for index in range(len(counts))]
    counts[scenario.lead.vehicle_type] = Deployment.of(plan).by_hour(0, schedule)
    whole = Deployment(counts if np.ptp(counts, axis=1).any() else counts[:, :1]).as_plan()
    return replace(plan, vehicles=whole.vehicles, counts=whole.counts, by_period=None)


def _where_shown(name: str, plan: Plan) -> list[Note]:
    """Say where the outputs show a plan's second type, or its periods."""
    notes = []
    if plan.second is not None:
        text = f"every call takes one vehicle of each type. The second type is shown as {second_name(name)}"
        if plan.second_standard_min:
            text += f", and is on time within {plan.second_standard_min:g} min"
        notes.append(note("assumed", f"Plan {name}: {text}."))
    if plan.by_period is not None and len(plan.by_period) > 1:
        text = f"posts change by period: see the layer {name}_periods. The map shows the largest fleet's."
        notes.append(note("info", f"Plan {name}: {text}"))
    return notes
