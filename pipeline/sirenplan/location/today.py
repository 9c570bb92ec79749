"""Today's plan, against which the others are judged."""

from sirenplan.errors import InputError
from sirenplan.location.declaration import location_model
from sirenplan.location.request import Request
from sirenplan.model.features import Feature
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem

NO_STATIONS = "The model `existing` needs today's stations, with at least one vehicle."


# It decides nothing, so there is no feature that it could leave out of a decision.
@location_model(takes=[], honours=Feature)
def existing(problem: Problem, request: Request) -> Plan:
    """Keep today's vehicles where they are."""
    if problem.existing is None or not problem.existing.any():
        raise InputError(NO_STATIONS)
    return Plan(vehicles=problem.existing)
