"""Answer whom to move now, from the policy that a run stored for a `ddsm` plan."""

import time
from dataclasses import dataclass
from pathlib import Path

from sirenplan.errors import InputError
from sirenplan.location.redeployment import priced, redeploy
from sirenplan.location.request import Request
from sirenplan.model.plan import Details
from sirenplan.notes import Note, listed, note
from sirenplan.records.policies import load_policy
from sirenplan.workflow.free_vehicles import read_free


@dataclass(frozen=True, kw_only=True)
class Redeployment:
    """The moves to make now.

    Parameters
    ----------
    status, details
        As in a `ddsm` plan. The details hold the `relocations`, and the coverage before and after them.
    seconds
        How long the search took.
    """

    status: str
    details: Details
    seconds: float
    notes: list[Note]

    def as_json(self) -> dict[str, object]:
        """Give it as one flat object."""
        return {"status": self.status, **self.details, "seconds": self.seconds, "notes": self.notes}


def whom_to_move(run: Path, plan: str | None, free_file: Path, time_limit_s: float) -> Redeployment:
    """Solve a stored model for the vehicles that are free now.

    Parameters
    ----------
    run
        A run's output folder.
    plan
        The name of one of its `ddsm` plans. It may be left out if there is only one.
    """
    stored = load_policy(_policy_file(run, plan))
    free = read_free(free_file, stored.site_names, stored.site_degrees)

    started = time.monotonic()
    start, costs = priced(stored.policy, stored.site_names, free)
    answer = redeploy(stored.policy, stored.site_names, start, costs, Request(time_limit_s=time_limit_s), free)
    seconds = time.monotonic() - started

    notes = []
    if stored.synthetic:
        notes.append(note("synthetic", "The model's demand is synthetic."))
    if stored.fallback_roads:
        notes.append(note("warning", "The model's roads are from roads.fallback."))
    if answer.message:
        notes.append(note("unproved", answer.message))
    return Redeployment(status=answer.status, details=answer.details, seconds=seconds, notes=notes)


def _policy_file(run: Path, plan: str | None) -> Path:
    files = {path.stem: path for path in sorted((run / "redeploy").glob("*.npz"))}
    if not files:
        raise InputError(f"{run}: holds no redeployment model. Add a plan with `model: ddsm`, and run the city.")
    if not plan and len(files) == 1:
        (plan,) = files
    if plan not in files:
        raise InputError(f"{run}: choose one of its ddsm plans with --plan: {listed(files)}.")
    return files[plan]
