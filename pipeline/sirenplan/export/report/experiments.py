"""The report's tests of change: for each of the log's own experiments, its sentences, its table and its chart."""

from dataclasses import dataclass

from markupsafe import Markup

from sirenplan.evaluation.experiments.results import Correlation, Experiment, Experiments, Group, Kind, Outcome
from sirenplan.evaluation.experiments.words import disagreement, title
from sirenplan.export.palette import BLUE, GREY, SERIES
from sirenplan.export.report import charts
from sirenplan.export.report.svg import Axis, Chart
from sirenplan.export.words import Table, points

_MOST_ROWS = 12
"""With more districts, the table has only those that disagree. The workbook has all."""
_LEAST_CHARTED = 3
_OF_MODEL = SERIES[1]
_GROUPED_BY: dict[Kind, str] = {
    "nearest_out": "A call whose nearest station had every vehicle out shows what losing that station would be like.",
    "other_station": "A call that a farther station answered shows what losing the nearest would be like.",
    "free_vehicles": "A call that came when few were free shows what a smaller fleet would be like.",
    "districts": "A district is the calls that are nearest by road to one station.",
}
_NO_CLEAR_GAP = "No single group is off by much, and by more than luck explains."


@dataclass(frozen=True, kw_only=True)
class ExperimentSection:
    """What the page shows of one experiment. `warning` gives the figures that clearly disagree."""

    title: str
    sentences: list[str]
    warning: str | None = None
    table: Table | None = None
    chart: Markup | None = None


def experiment_sections(found: Experiments) -> list[ExperimentSection]:
    """Give a section for each experiment, also for those that the log cannot show."""
    return [_section(each, title(each, found)) for each in found.experiments]


def _section(experiment: Experiment, words: str) -> ExperimentSection:
    heading = f"Times {words}"
    if experiment.why_not:
        return ExperimentSection(title=heading, sentences=[f"This cannot be tested, since {experiment.why_not}."])
    shown = [each for each in experiment.groups if each.observed and each.predicted]
    is_districts = experiment.kind == "districts"
    sentences = [_GROUPED_BY[experiment.kind], experiment.caution, _effect(experiment, shown)]
    sentences += [
        _correlation("shares on time", experiment.on_time_correlation),
        _correlation("mean times", experiment.mean_correlation),
    ]
    if experiment.ungrouped:
        sentences.append(f"It leaves out {experiment.ungrouped:,} timed calls, of which the log cannot tell this.")
    if len(shown) < 2:
        sentences.append("The groups have too few calls to be compared.")
    elif not experiment.disagrees:
        sentences.append(_NO_CLEAR_GAP)

    listed = [each for each in experiment.groups if each.calls or not is_districts]
    if len(listed) > _MOST_ROWS:
        listed = sorted((each for each in listed if each.times_disagree), key=lambda each: -each.calls)[:_MOST_ROWS]
        sentences.append("The workbook lists every district.")
    chart = None
    if len(shown) >= _LEAST_CHARTED:
        chart = _district_chart(shown) if is_districts else _late_chart(shown, experiment.no_model)
    return ExperimentSection(
        title=heading,
        sentences=[sentence for sentence in sentences if sentence],
        warning=f"The model and the log disagree. {disagreement(experiment)}" if experiment.disagrees else None,
        table=_table(listed, experiment.no_model) if listed else None,
        chart=chart,
    )


def _effect(experiment: Experiment, shown: list[Group]) -> str | None:
    effect = experiment.effect
    if effect is None:
        return None
    low, high = map(points, effect.observed_interval)
    return (
        f"From “{shown[0].name}” to “{shown[-1].name}”, the share on time changed by {points(effect.observed)} points "
        f"({low} to {high}). The model predicted {points(effect.predicted)}; with no model, one would expect none."
    )


def _correlation(figures: str, found: Correlation | None) -> str | None:
    if found is None:
        return None
    low, high = found.by_chance_interval
    return (
        f"The {figures} of {found.districts} districts correlate with the prediction at {found.observed:.2f}; luck "
        f"would leave an exact model at about {found.by_chance:.2f} ({low:.2f} to {high:.2f})."
    )


def _table(groups: list[Group], no_model: Outcome | None) -> Table:
    """Give the groups' figures. The earlier days have a column only beside held-out ones."""

    def on_time(outcome: Outcome | None) -> str:
        return f"{outcome.on_time:.1%}" if outcome else "-"

    def mean(outcome: Outcome | None) -> str:
        return f"{outcome.mean_min:.2f}" if outcome else "-"

    def interval(group: Group) -> str:
        ends = group.observed_intervals.on_time if group.observed_intervals else ()
        return "\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}".join(f"{end:.0%}" for end in ends)

    columns = {
        "": [each.name for each in groups],
        "calls": [f"{each.calls:,}" for each in groups],
        "share of calls (predicted)": [f"{each.observed_share:.0%} ({each.predicted_share:.0%})" for each in groups],
        "on time": [on_time(each.observed) for each in groups],
        "interval": [interval(each) for each in groups],
        "predicted": [on_time(each.predicted) for each in groups],
        "no model": [on_time(no_model)] * len(groups),
        "same group, earlier days": [on_time(each.earlier) for each in groups],
        "mean, min (predicted)": [f"{mean(each.observed)} ({mean(each.predicted)})" for each in groups],
    }
    if not any(each.earlier for each in groups):
        del columns["same group, earlier days"]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _late_chart(groups: list[Group], no_model: Outcome | None) -> Markup:
    """Draw each group's share of late calls: observed with its interval, predicted, and with no model."""
    observed = [1 - each.observed.on_time for each in groups if each.observed]
    predicted = [1 - each.predicted.on_time for each in groups if each.predicted]
    ends = [[1 - end for end in each.observed_intervals.on_time] for each in groups if each.observed_intervals]
    most = max(*predicted, *map(max, ends))
    chart = Chart(Axis("", end=len(groups)), Axis.beyond("calls late", most, percent=True), right_margin=130)
    places = [index + 0.5 for index in range(len(groups))]
    for place, group, late, interval in zip(places, groups, observed, ends, strict=True):
        chart.line([place, place], interval, BLUE, stroke_width=1.5)
        chart.add("circle", cx=chart.x(place), cy=chart.y(late), r=4, fill=BLUE)
        chart.label_below(place, group.name)
    chart.legend_row("observed", BLUE, stroke_width=2.2)
    chart.line(places, predicted, _OF_MODEL, stroke_width=2.2)
    chart.legend_row("predicted", _OF_MODEL, stroke_width=2.2)
    if no_model:
        chart.level(1 - no_model.on_time)
        chart.legend_row("no model", GREY, stroke_dasharray="5 4")
    return chart.svg("The share of late calls against the number of free vehicles")


def _district_chart(groups: list[Group]) -> Markup:
    checks = [
        charts.Check(each.name, each.predicted.mean_min, each.observed.mean_min, *each.observed_intervals.mean_min)
        for each in groups
        if each.observed and each.predicted and each.observed_intervals
    ]
    return charts.against_each_other(checks, "mean minutes", percent=False)
