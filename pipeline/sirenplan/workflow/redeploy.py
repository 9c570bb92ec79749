"""Answer a dispatcher from the policy that a run stored: whom to move now, or which posts to hold."""

import time
from dataclasses import dataclass
from pathlib import Path

from sirenplan.errors import InputError
from sirenplan.export.compliance import basis_notes, table_rows
from sirenplan.location.pace import with_usual_drives
from sirenplan.location.redeployment import priced, redeploy
from sirenplan.location.request import Request
from sirenplan.model.plan import Details
from sirenplan.model.policy import Posting
from sirenplan.notes import Note, listed, note
from sirenplan.records.policies import StoredPolicy, load_policy
from sirenplan.workflow.free_vehicles import read_free
from sirenplan.workflow.live_posting import post_vehicles


@dataclass(frozen=True, kw_only=True)
class Redeployment:
    """The moves to make now.

    Parameters
    ----------
    status, details
        As in a plan. The details hold the `relocations`; for `ddsm` the coverage before and after them; and for
        `dmexclp` the `next_post`, for one more vehicle that clears.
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
    """Apply a stored policy to the vehicles that are free now.

    Parameters
    ----------
    run
        A run's output folder.
    plan
        The name of one of its plans that have a policy. It may be left out if there is only one.
    """
    stored = load_policy(_chosen(run, _policy_files(run), plan))
    free = read_free(free_file, stored.site_names, stored.site_degrees)
    started = time.monotonic()
    if isinstance(stored.policy, Posting):
        status = "feasible"
        details, notes = post_vehicles(stored.policy, stored, free)
    else:
        # This restates the policy in the minutes that its moves take. It decides as before.
        policy = with_usual_drives(stored.policy, 1 / stored.move_pace)
        start, costs = priced(policy, stored.site_names, free)
        answer = redeploy(policy, stored.site_names, start, costs, Request(time_limit_s=time_limit_s), free)
        status, details = answer.status, answer.details
        notes = [note("unproved", answer.message)] if answer.message else []
    seconds = time.monotonic() - started
    return Redeployment(status=status, details=details, seconds=seconds, notes=basis_notes(stored) + notes)


def policy_with_table(run: Path, plan: str | None) -> StoredPolicy:
    """Load a `dmexclp` plan's policy. The arguments are those of `whom_to_move`."""
    files = _policy_files(run)
    with_table = {name: path for name, path in files.items() if table_rows(load_policy(path))}
    if not with_table or plan in files.keys() - with_table.keys():
        raise InputError(
            f"{run}: a ddsm plan has no compliance table, since its moves depend on earlier ones. Give the free "
            "vehicles with --free FILE, or use a plan with `model: dmexclp`."
        )
    return load_policy(_chosen(run, with_table, plan))


def _policy_files(run: Path) -> dict[str, Path]:
    files = {path.stem: path for path in sorted((run / "redeploy").glob("*.npz"))}
    if not files:
        raise InputError(
            f"{run}: holds no redeployment model. Add a plan with `model: dmexclp` or `model: ddsm`, and run the city."
        )
    return files


def _chosen(run: Path, files: dict[str, Path], plan: str | None) -> Path:
    if not plan and len(files) == 1:
        (plan,) = files
    if plan not in files:
        raise InputError(f"{run}: choose one of its plans with --plan: {listed(files)}.")
    return files[plan]
