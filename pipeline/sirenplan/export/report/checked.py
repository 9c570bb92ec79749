"""The sentences of the answer that say how the model did against the log."""

from sirenplan.evaluation.validation import Validation
from sirenplan.export.overview import Overview
from sirenplan.export.results import Results


def how_checked(results: Results) -> list[str]:
    """Say how the model was checked, or that it was not. Synthetic demand has nothing to check it against."""
    if results.overview.basis.synthetic:
        return []
    sentences = _on_held_out_days(results.evaluated.validation, results.overview)
    return sentences or ["The model was not checked against days that it had not seen."]


def _on_held_out_days(validation: Validation | None, overview: Overview) -> list[str]:
    """Say how each class's prediction did on the held-out days."""
    if validation is None:
        return []
    checks = {f"“{name}” calls": check for name, check in validation.classes.items()}
    sentences = []
    for calls, check in (checks if len(overview.classes) > 1 and checks else {"calls": validation}).items():
        if check.observed and check.predicted:
            verdict = "so it reproduces them" if check.agrees else "which is not close enough to promise a result"
            sentences.append(
                f"On days that the model had not seen, {check.observed.on_time:.1%} of {calls} were on time where "
                f"it predicted {check.predicted.on_time:.1%}, {verdict}."
            )
    return sentences
