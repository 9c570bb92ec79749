"""What the evaluate stage hands on: each plan's figures and arrays, and the check on the held-out days."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from sirenplan.evaluation.validation import Validation
from sirenplan.files.store import read_arrays, write_arrays
from sirenplan.model.arrays import Floats
from sirenplan.planning.results import PlanArrays, PlanResult
from sirenplan.records.record import Record
from sirenplan.records.workspace import Workspace


@dataclass(frozen=True, kw_only=True)
class EvaluationRecord(Record):
    """The results by the name of a `PlanRow`. A row without vehicles has none. `validation` needs held-out days."""

    stage: ClassVar[str] = "evaluate"

    plans: dict[str, PlanResult]
    validation: Validation | None


def save_plan_arrays(workspace: Workspace, by_plan: Mapping[str, PlanArrays]) -> None:
    """Store the plans' figures by zone and by site."""
    flat = {
        f"{name}.{key}": array
        for name, arrays in by_plan.items()
        for key, array in vars(arrays).items()
        if array is not None
    }
    write_arrays(workspace.folder("evaluate") / "performance.npz", flat)


def load_plan_arrays(workspace: Workspace) -> dict[str, PlanArrays]:
    """Load the plans' figures by zone and by site, under the same names as their results."""
    by_plan: dict[str, dict[str, Floats]] = {}
    for stored_name, array in read_arrays(workspace.folder("evaluate") / "performance.npz").items():
        name, _, key = stored_name.rpartition(".")
        by_plan.setdefault(name, {})[key] = array
    return {name: PlanArrays(**arrays) for name, arrays in by_plan.items()}
