"""The answer in plain sentences: today, the recommended plan, the gain, and how sure we are."""

from sirenplan.config.service import PRESETS
from sirenplan.export.catalogue import HOURS_A_WEEK, HOURS_A_YEAR
from sirenplan.export.overview import Overview, PlanOverview
from sirenplan.export.results import Results
from sirenplan.model.performance import Interval
from sirenplan.notes import counted, percent

_CLOCK_STARTS = {"travel": "moving off", "alert": "the crew's alert", "response": "the call"}


def answer(results: Results) -> dict[str, list[str]]:
    """Give the opening paragraphs, each as its sentences, by heading."""
    overview = results.overview
    paragraphs = {"The standard": _standard(overview, results.city.service.preset)}
    today = overview.plans[overview.today] if overview.today else None
    if today:
        paragraphs["Today"] = [_delivers(today, "With today's", overview.target_share)]
    if overview.recommendation is None:
        paragraphs["The recommended plan"] = [
            "There is none, since no plan could be made and evaluated. The warnings below say why."
        ]
        return paragraphs
    chosen = overview.plans[overview.recommendation.plan]
    paragraphs["The recommended plan"] = _recommended(overview, chosen, overview.recommendation.because)
    if today and today.name != chosen.name and today.on_time is not None and chosen.on_time is not None:
        paragraphs["The gain"] = _gain(results, today, chosen, chosen.on_time - today.on_time)
    paragraphs["How sure we are"] = _confidence(results, chosen)
    return paragraphs


def _standard(overview: Overview, preset: str | None) -> list[str]:
    sentences = [
        f"A call is on time if the first vehicle arrives within {overview.standard_min:g} minutes of "
        f"{_CLOCK_STARTS[overview.clock]}."
    ]
    if overview.target_share:
        target = f"The target is {overview.target_share:.0%} of calls"
        if preset:
            source = PRESETS[preset].title
            target += f" ({source})"
        sentences.append(f"{target}.")
    return sentences


def _recommended(overview: Overview, chosen: PlanOverview, because: str) -> list[str]:
    if chosen.name == overview.today:
        return ["No other plan was asked for." if len(overview.plans) == 1 else f"Keep today's stations: {because}."]
    sentences = [f"It is “{chosen.name}”: {because}.", _delivers(chosen, "With its", overview.target_share)]
    if chosen.second_type:
        sentences.append(_second_type(chosen.second_type))
    if moves := chosen.details.get("moves"):
        sentences.append(f"It moves {moves} of today's vehicles.")
    return sentences


def _delivers(plan: PlanOverview, lead: str, target: float | None) -> str:
    """Say what a plan achieves. `lead` comes before the size of its fleet."""
    opening = f"{lead} {plan.fleet.size_in_words}"
    if plan.on_time is None:
        return f"{opening}, calls come faster than they can be finished, so no response time exists."
    figures = plan.figures
    if figures is None:
        return f"{opening}, every call is unreached: no road leads to it."

    if not target:
        verdict = ""
    elif plan.fleet.meets():
        verdict = ", which meets the target"
    elif figures.meets(target):
        verdict = ", but its second type of vehicle misses the target"
    elif figures.on_time >= target:
        verdict = ", which misses the target once the calls that wait for a free vehicle are counted as late"
    else:
        verdict = ", which misses the target"

    mean = "The mean time"
    if plan.unreached_share:
        unreached = f"No road leads to {percent(plan.unreached_share)} of calls, which are unreached and late."
        mean = f"{unreached} For the rest, the mean time"
    return (
        f"{opening}, the model puts {figures.on_time:.1%} of calls on time{verdict}. {mean} is "
        f"{figures.mean_min:.1f} minutes, and nine calls in ten are reached within {figures.p90_min:.1f}."
    )


def _second_type(second: PlanOverview) -> str:
    if second.on_time is None:
        delivers = "cannot finish calls as fast as they come"
    else:
        delivers = f"reaches {second.on_time:.1%} of calls within {second.judged_by_min:g} minutes"
    return f"Those figures are for its first type of vehicle. The second, “{second.name}”, {delivers}."


def _gain(results: Results, today: PlanOverview, chosen: PlanOverview, gain: float) -> list[str]:
    """Compare a plan with today's. `gain` is the difference in their shares on time, by the hypercube."""
    side = "above" if gain >= 0 else "below"
    sentences = [f"That is {abs(100 * gain):.1f} points {side} today{_change_in_mean(today, chosen)}."]
    if extra := chosen.fleet.size - today.fleet.size:
        more = "more" if extra > 0 else "fewer"
        sentences.append(f"The plan has {counted(abs(extra), 'vehicle')} {more} than today.")

    gains = [gain]
    result = results.evaluated.plans[chosen.name]
    if result.simulation and result.simulation.gain_over == today.name:
        where = "In a simulation of single calls"
        sentences.append(_checked_gain(where, result.simulation.gain, result.simulation.gain_interval))
        gains.append(result.simulation.gain)
        if result.held_out:
            where = "On later calls, which the plan was not made from,"
            sentences.append(_checked_gain(where, result.held_out.gain, result.held_out.gain_interval))
            gains.append(result.held_out.gain)

    calls_a_week = sum(period.per_hour * period.hours_a_week for period in results.calls.periods)
    calls_a_year = abs(min(gains)) * calls_a_week / HOURS_A_WEEK * HOURS_A_YEAR
    two_digits = float(f"{calls_a_year:.2g}")
    more = "more" if min(gains) >= 0 else "fewer"
    sentences.append(f"On the most cautious figure, that is about {two_digits:,.0f} {more} calls on time a year.")
    return sentences


def _change_in_mean(today: PlanOverview, chosen: PlanOverview) -> str:
    # Means over different calls cannot be compared.
    if not chosen.mean_min or today.mean_min is None or today.unreached_share != chosen.unreached_share:
        return ""
    seconds = 60 * (today.mean_min - chosen.mean_min)
    return f", and the mean time is {abs(seconds):.0f} seconds {'shorter' if seconds >= 0 else 'longer'}"


def _checked_gain(where: str, gain: float, interval: Interval) -> str:
    low, high = interval
    return f"{where} the gain is {100 * gain:.1f} points (between {100 * low:.1f} and {100 * high:.1f})."


def _confidence(results: Results, chosen: PlanOverview) -> list[str]:
    basis = results.overview.basis
    sentences = []
    if basis.synthetic:
        sentences.append("The calls are synthetic, so this shows the method, and is no basis for a decision.")
    if basis.fallback_roads:
        sentences.append("The download failed, so the roads are from a fallback file, and may be out of date.")
    if basis.drives_fitted:
        sentences.append("Drive times are fitted to a log of real runs.")
    else:
        sentences.append(
            "Drive times are assumed, not measured. The shares on time may be off by ten points or more, most likely "
            "too high: use them to compare plans, not to promise a result."
        )
    validation = results.evaluated.validation
    if validation and validation.observed and validation.predicted:
        verdict = "so it reproduces them" if validation.agrees else "which is not close enough to promise a result"
        sentences.append(
            f"On days that the model had not seen, {validation.observed.on_time:.1%} of calls were on time where "
            f"it predicted {validation.predicted.on_time:.1%}, {verdict}."
        )
    elif not basis.synthetic:
        sentences.append("The model was not checked against days that it had not seen.")
    if chosen.simulated:
        sentences.append(
            f"A second method, which plays the calls one by one, gives this plan {chosen.simulated.on_time:.1%}."
        )
    if chosen.is_unproved:
        sentences.append("The plan is the best that the search found; it is not proved the best there is.")
    if warnings := sum(each["kind"] == "warning" for each in results.overview.notes):
        sentences.append(f"Read the {counted(warnings, 'warning')} below.")
    return sentences
