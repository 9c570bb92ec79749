"""Check the model against the log, from what the stages stored."""

from dataclasses import dataclass

from sirenplan.config.city import City
from sirenplan.evaluation.holdout import as_it_was
from sirenplan.evaluation.validation import Validation, validate
from sirenplan.model.scenario import Scenario
from sirenplan.notes import Note
from sirenplan.planning.assessment import effort_of
from sirenplan.records.scenario import load_holdout
from sirenplan.records.workspace import Workspace
from sirenplan.travel.points import RoadRouter
from sirenplan.travel.routing import Router


@dataclass(frozen=True, kw_only=True)
class ModelChecks:
    """How the model did against the log. `held_out` needs `validation.holdout_from`."""

    held_out: Validation | None = None


def check_model(
    city: City, workspace: Workspace, scenario: Scenario, router: RoadRouter, open_roads: Router
) -> tuple[ModelChecks, list[Note]]:
    """Predict today's vehicles without the config's what-ifs, and set that beside the log."""
    holdout = load_holdout(workspace)
    if holdout is None:
        return ModelChecks(), []
    past, past_router = as_it_was(scenario, router, open_roads, city.calls.growth)
    validation, notes = validate(past, past_router.drives, holdout, city.evaluation.method, effort_of(city))
    return ModelChecks(held_out=validation), notes
