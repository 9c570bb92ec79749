"""The experiments' findings as sentences, for the notes and the report."""

from sirenplan.evaluation.experiments.results import Experiment, Experiments, Group, Kind
from sirenplan.notes import Note, note

_MOST_NAMED = 3
_DAYS = {"held_out": "the held-out days", "fitted": "the days that the model was made from"}
_TITLES: dict[Kind, str] = {
    "nearest_out": "when the nearest vehicle is out",
    "other_station": "when another station answers",
    "free_vehicles": "when few vehicles are free",
    "districts": "from district to district",
}
_AT_RISK: dict[Kind, str] = {
    "nearest_out": "the effect of moving or closing a station",
    "other_station": "the effect of moving or closing a station",
    "free_vehicles": "the effect of more or fewer vehicles",
    "districts": "what a plan does in those places",
}
_TO_CHECK: dict[Kind, str] = {
    "nearest_out": "each station's vehicles in sites.existing, and that the log holds all their work",
    "other_station": "each station's vehicles in sites.existing, and that the log holds all their work",
    "free_vehicles": "the number of vehicles, and that the log holds all their work",
    "districts": "those stations' positions and vehicles, and the roads around them",
}


def experiment_notes(found: Experiments) -> list[Note]:
    """Warn of each experiment that disagrees, and say which could not be made. The report has the rest."""
    notes = []
    not_made: dict[str, list[str]] = {}
    for each in found.experiments:
        if each.disagrees:
            text = (
                f"The model and the log disagree on what happens {title(each, found)}, on {_DAYS[found.days]}. "
                f"{disagreement(each)} So {_AT_RISK[each.kind]} is less sure. Check {_TO_CHECK[each.kind]}."
            )
            notes.append(note("warning", f"{text} {each.caution}" if each.caution else text))
        elif each.why_not:
            not_made.setdefault(each.why_not, []).append(title(each, found))
    for why_not, titles in not_made.items():
        notes.append(note("info", f"It could not be tested how times change {', or '.join(titles)}, since {why_not}."))
    return notes


def title(experiment: Experiment, among: Experiments) -> str:
    """Say what an experiment compares, with its class and type where there are several."""
    which = []
    if len({each.call_class for each in among.experiments}) > 1:
        which.append(f"class {experiment.call_class}")
    if len({each.vehicle_type for each in among.experiments}) > 1:
        which.append(f"type {experiment.vehicle_type}")
    return _TITLES[experiment.kind] + (f" ({', '.join(which)})" if which else "")


def disagreement(experiment: Experiment) -> str:
    """Give the figures of the groups that disagree, the largest errors first."""
    off = sorted((each for each in experiment.groups if each.times_disagree), key=_calls_misjudged, reverse=True)
    sentences = [_times(each) for each in off[:_MOST_NAMED]]
    if len(off) > _MOST_NAMED:
        sentences.append(f"In all, {len(off)} of the {len(experiment.groups)} are off.")
    sentences += [
        f"“{each.name}” was {each.observed_share:.1%} of calls, where the model predicted {each.predicted_share:.1%}."
        for each in experiment.groups
        if each.share_disagrees
    ]
    return " ".join(sentences)


def _calls_misjudged(group: Group) -> float:
    assert group.observed and group.predicted, "only such groups are judged"
    return group.calls * abs(group.observed.on_time - group.predicted.on_time)


def _times(group: Group) -> str:
    observed, predicted = group.observed, group.predicted
    assert observed and predicted, "only such groups are judged"
    return (
        f"For “{group.name}”, {observed.on_time:.1%} of {group.calls:,} calls were on time, with a mean of "
        f"{observed.mean_min:.2f} min, where the model predicted {predicted.on_time:.1%} and "
        f"{predicted.mean_min:.2f}."
    )
