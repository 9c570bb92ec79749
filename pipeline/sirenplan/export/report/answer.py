"""The answer in plain sentences: today, the recommended plan, the gain, and how sure we are."""

from sirenplan.config.service import PRESETS
from sirenplan.export.catalogue import HOURS_A_YEAR
from sirenplan.export.overview import SIMULATED, Overview, PlanOverview
from sirenplan.export.plan_tables import needs_words
from sirenplan.export.report.checked import how_checked
from sirenplan.export.results import Results
from sirenplan.export.words import points, shown
from sirenplan.model.performance import Interval
from sirenplan.notes import counted, listed, percent
from sirenplan.planning.results import ClassResult
from sirenplan.records.plans import PlanRow

_CLOCK_STARTS = {"travel": "moving off", "alert": "the crew's alert", "response": "the call"}


def answer(results: Results) -> dict[str, list[str]]:
    """Give the opening paragraphs, each as its sentences, by heading."""
    overview = results.overview
    several = len(overview.classes) > 1
    services = results.city.class_services()
    standards = [_standard(each, services[each.name].preset, named=several) for each in overview.classes]
    paragraphs = {"The standards" if several else "The standard": [text for each in standards for text in each]}
    today = overview.plans[overview.today] if overview.today else None
    if today:
        paragraphs["Today"] = [_delivers(today, "With today's"), *_roster(results.located.plans[today.name])]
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


def methods(overview: Overview) -> list[str]:
    """Say which evaluator gave the figures of the tables and curves, and which those of the maps."""
    used = {plan.figures.method == SIMULATED for plan in overview.plans.values() if plan.figures}
    if not used:
        return []
    simulation = "a simulation, which follows every vehicle through whole weeks of calls"
    hypercube = "the hypercube, a queueing model"
    if used == {False}:
        sentences = [f"They come from {hypercube} that takes account of all of this service."]
        other = simulation
    elif used == {True}:
        sentences = [f"They come from {simulation}, since only that takes account of all of this service."]
        other = hypercube
    else:
        sentences = [f"They come from {hypercube}, if that takes account of a whole plan, and else from {simulation}."]
        other = "the other of the two"
    sentences.append(f"“Other method” is the share on time from {other}.")
    maps = "The maps, and the figures of stations and districts, are the hypercube's"
    if only_simulated := [plan.name for plan in overview.plans.values() if plan.figures and not plan.hypercube]:
        maps += f", except for {listed(only_simulated)}: a peak overloads it there, so they are simulated"
    return [*sentences, f"{maps}."]


def _standard(call_class: ClassResult, preset: str | None, *, named: bool) -> list[str]:
    call = f"A call of the class “{call_class.name}”" if named else "A call"
    arrives = "the first vehicle arrives"
    if sum(call_class.needs.values()) > 1:
        arrives = f"all that it needs ({needs_words(call_class)}) has arrived"
    within = f"within {call_class.standard_min:g} minutes of {_CLOCK_STARTS[call_class.clock]}"
    sentences = [f"{call} is on time if {arrives} {within}."]
    if call_class.target_share:
        source = f" ({PRESETS[preset].title})" if preset else ""
        sentences.append(
            f"The target is {100 * call_class.target_share:g}% of {'these' if named else 'calls'}{source}."
        )
    return sentences


def _recommended(overview: Overview, chosen: PlanOverview, because: str) -> list[str]:
    if chosen.name == overview.today:
        return ["No other plan was asked for." if len(overview.plans) == 1 else f"Keep today's stations: {because}."]
    sentences = [f"It is “{chosen.name}”: {because}.", _delivers(chosen, "With its")]
    if chosen.second_type:
        sentences.append(_second_type(chosen.second_type))
    if moves := chosen.details.get("moves"):
        sentences.append(f"It moves {moves} of today's vehicles.")
    return sentences


def _delivers(plan: PlanOverview, lead: str) -> str:
    """Say what a plan achieves. `lead` comes before the size of its fleet."""
    opening = f"{lead} {plan.fleet.size_in_words}"
    if plan.on_time is None:
        return f"{opening}, calls come faster than they can be finished, so no response time exists."
    figures = plan.figures
    if figures is None:
        return f"{opening}, every call is unreached: no road leads to it."
    if len(plan.classes) > 1:
        shares = [
            f"{shown(each.on_time, '.1%')} of “{each.name}” calls on time{_verdict(each)}" for each in plan.classes
        ]
        unreached = f" No road leads to {percent(plan.unreached_share)} of calls." if plan.unreached_share else ""
        return f"{opening}, the model puts {'; '.join(shares[:-1])}; and {shares[-1]}.{unreached}"

    verdict = _verdict(plan.classes[0])
    if plan.classes[0].meets() and not plan.fleet.meets():
        verdict = ", but its second type of vehicle misses the target"
    mean = "The mean time"
    if plan.unreached_share:
        unreached = f"No road leads to {percent(plan.unreached_share)} of calls, which are unreached and late."
        mean = f"{unreached} For the rest, the mean time"
    return (
        f"{opening}, the model puts {figures.on_time:.1%} of calls on time{verdict}. {mean} is "
        f"{figures.mean_min:.1f} minutes, and nine calls in ten are reached within {figures.p90_min:.1f}."
    )


def _roster(row: PlanRow) -> list[str]:
    """Say how the number on duty varies, since a plan's size is that of its peak."""
    by_type = {name: each.by_hour for name, each in (row.by_type or {}).items() if each.by_hour}
    return [
        f"Of the type “{name}”, {min(on_duty)} to {max(on_duty)} are on duty, depending on the hour."
        for name, on_duty in by_type.items()
    ]


def _verdict(call_class: ClassResult) -> str:
    """Give the clause that says whether a class meets its target."""
    if call_class.target_share is None:
        return ""
    if call_class.meets():
        return ", which meets the target"
    if (call_class.on_time or 0) >= call_class.target_share:
        return ", which misses the target once the calls that wait for a free vehicle are counted as late"
    return ", which misses the target"


def _second_type(second: PlanOverview) -> str:
    if second.on_time is None:
        delivers = "cannot finish calls as fast as they come"
    else:
        delivers = f"reaches {second.on_time:.1%} of calls within {second.judged_by_min:g} minutes"
    return f"Those figures are for its first type of vehicle. The second, “{second.name}”, {delivers}."


def _gain(results: Results, today: PlanOverview, chosen: PlanOverview, gain: float) -> list[str]:
    """Compare a plan with today's. `gain` is the difference in their headline shares on time."""
    side = "above" if gain >= 0 else "below"
    several = len(chosen.classes) > 1
    subject = f"For “{chosen.classes[0].name}” calls, that" if several else "That"
    sentences = [f"{subject} is {abs(100 * gain):.1f} points {side} today{_change_in_mean(today, chosen)}."]
    if extra := chosen.fleet.size - today.fleet.size:
        more = "more" if extra > 0 else "fewer"
        sentences.append(f"The plan has {counted(abs(extra), 'vehicle')} {more} than today.")

    gains = [gain]
    result = results.evaluated.plans[chosen.name]
    if result.simulation and result.simulation.gain_over == today.name:
        where = "With the same simulated calls for both plans,"
        sentences.append(_checked_gain(where, result.simulation.gain, result.simulation.gain_interval))
        gains.append(result.simulation.gain)
        if result.held_out:
            where = "On later calls, which the plan was not made from,"
            sentences.append(_checked_gain(where, result.held_out.gain, result.held_out.gain_interval))
            gains.append(result.held_out.gain)

    calls_a_year = abs(min(gains)) * chosen.classes[0].calls_per_hour * HOURS_A_YEAR
    two_digits = float(f"{calls_a_year:.2g}")
    more = "more" if min(gains) >= 0 else "fewer"
    sentences.append(f"On the most cautious figure, that is about {two_digits:,.0f} {more} calls on time a year.")
    for before, after in zip(today.classes[1:], chosen.classes[1:], strict=True):
        if before.on_time is not None and after.on_time is not None:
            change = points(after.on_time - before.on_time)
            sentences.append(f"For “{after.name}” calls, the change is {change} points.")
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


def _second_opinion(plan: PlanOverview) -> list[str]:
    """Say which evaluator gave a plan's figures, and what the other makes of it."""
    if plan.method == SIMULATED:
        source = "The figures are from a simulation that follows every vehicle."
        other = "The hypercube, a simpler queueing model that draws the maps,"
        figures = [each.hypercube for each in plan.classes]
    else:
        source = "The figures are from the hypercube, a queueing model."
        other = "A simulation, which plays the calls one by one,"
        figures = [each.simulated for each in plan.classes]
    if not any(figures):
        return [source] if plan.figures else []
    shares = [shown(each.on_time if each else None, ".1%") for each in figures]
    return [source, f"{other} gives this plan {' and '.join(shares)}."]


def _confidence(results: Results, chosen: PlanOverview) -> list[str]:
    basis = results.overview.basis
    sentences = []
    if basis.synthetic:
        sentences.append("The calls are synthetic, so this shows the method, and is no basis for a decision.")
    if basis.fallback_roads:
        sentences.append("The download failed, so the roads are from a fallback file, and may be out of date.")
    if basis.drives_fitted:
        sentences.append("Drive times are fitted to a log of real runs.")
    elif not results.travel.paces:
        sentences.append(
            "Drive times are assumed, not measured. The shares on time may be off by ten points or more, most likely "
            "too high: use them to compare plans, not to promise a result."
        )
    if results.travel.paces:
        sentences.append(
            "The log does not show where roaming vehicles wait. Their posts and routes are assumed, and their pace is "
            "set so that today's times match the log's: the effect of a change is less sure than today's figures."
        )
    sentences += how_checked(results)
    sentences += _second_opinion(chosen)
    if chosen.is_unproved:
        sentences.append("The plan is the best that the search found; it is not proved the best there is.")
    if warnings := sum(each["kind"] == "warning" for each in results.overview.notes):
        sentences.append(f"Read the {counted(warnings, 'warning')} below.")
    return sentences
