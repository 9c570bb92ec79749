"""The answer in plain sentences: today, the recommended plan, the gain, and how sure we are."""

from typing import Any

from sirenplan.config.planning import PRESETS
from sirenplan.export.catalogue import HOURS_A_YEAR
from sirenplan.export.summary import CLOCK_STARTS
from sirenplan.notes import counted, percent


def answer(summary: dict[str, Any]) -> dict[str, list[str]]:
    """Give the opening paragraphs, each as its sentences, by heading."""
    about, plans = summary["details"][0], summary["plans"]
    today, chosen = plans.get(about["today"]), plans.get(about["recommended"])
    standard = (
        f"A call is on time if the first vehicle arrives within {about['standard_min']:g} minutes of "
        f"{CLOCK_STARTS[about['clock']]}."
    )
    paragraphs = {"The standard": [standard]}
    if about["target_share"]:
        source = f" ({PRESETS[about['preset']][0]})" if about["preset"] else ""
        paragraphs["The standard"].append(f"The target is {about['target_share']:.0%} of calls{source}.")
    if today:
        paragraphs["Today"] = [_delivers(today, "With today's", about["target_share"])]
    if chosen is None:
        paragraphs["The recommended plan"] = [
            "There is none, since no plan could be made and evaluated. The warnings below say why."
        ]
        return paragraphs
    if chosen is today:
        alone = len(plans) == 1
        paragraphs["The recommended plan"] = [
            "No other plan was asked for." if alone else f"Keep today's stations: {about['recommended_because']}."
        ]
    else:
        moves = chosen["details"][0].get("moves")
        paragraphs["The recommended plan"] = [
            f"It is “{about['recommended']}”: {about['recommended_because']}.",
            _delivers(chosen, "With its", about["target_share"]),
            *([f"It moves {moves} of today's vehicles."] if moves else []),
        ]
        if today and None not in (today["on_time"], chosen["on_time"]):
            paragraphs["The gain"] = _gain(summary, today, chosen)
    paragraphs["How sure we are"] = _confidence(summary, chosen)
    return paragraphs


def _delivers(plan: dict[str, Any], lead: str, target: float | None) -> str:
    fleet = counted(plan["vehicles"], "vehicle")
    if plan["on_time"] is None:
        return f"{lead} {fleet}, calls come faster than they can be finished, so no response time exists."
    verdict = ""
    if target and plan["details"][0].get("on_time_strict", 0) >= target:
        verdict = ", which meets the target"
    elif target:
        verdict = ", which misses the target"
        verdict += " once the calls that wait for a free vehicle are counted as late" * (plan["on_time"] >= target)
    if plan["mean_min"] is None:
        return f"{lead} {fleet}, every call is unreached: no road leads to it."
    times = "The mean time"
    if unreached := plan["details"][0].get("unreached_share"):
        times = (
            f"No road leads to {percent(unreached)} of calls, which are unreached and late. For the rest, the mean time"
        )
    return (
        f"{lead} {fleet}, the model puts {plan['on_time']:.1%} of calls on time{verdict}. {times} is "
        f"{plan['mean_min']:.1f} minutes, and nine calls in ten are reached within {plan['p90_min']:.1f}."
    )


def _gain(summary: dict[str, Any], today: dict[str, Any], chosen: dict[str, Any]) -> list[str]:
    gain, mean = chosen["on_time"] - today["on_time"], ""
    # Means over different calls cannot be compared.
    if chosen["mean_min"] and today["details"][0]["unreached_share"] == chosen["details"][0]["unreached_share"]:
        seconds = 60 * (today["mean_min"] - chosen["mean_min"])
        mean = f", and the mean time is {abs(seconds):.0f} seconds {'shorter' if seconds >= 0 else 'longer'}"
    sentences = [f"That is {abs(100 * gain):.1f} points {'above' if gain >= 0 else 'below'} today{mean}."]
    if extra := chosen["vehicles"] - today["vehicles"]:
        sentences.append(
            f"The plan has {counted(abs(extra), 'vehicle')} {'more' if extra > 0 else 'fewer'} than today."
        )
    details, checks = (
        chosen["details"][0],
        {
            "simulation": "In a simulation of single calls",
            "held_out": "On later calls, which the plan was not made from,",
        },
    )
    for key, where in (
        checks.items() if details.get("simulation", {}).get("gain_over") == summary["details"][0]["today"] else ()
    ):
        if key in details:
            gain, (low, high) = min(gain, details[key]["gain"]), (100 * end for end in details[key]["gain_interval"])
            sentences.append(
                f"{where} the gain is {100 * details[key]['gain']:.1f} points (between {low:.1f} and {high:.1f})."
            )
    periods = summary["calls"]["details"][0]["periods"]
    calls = abs(gain) * sum(period["per_hour"] * period["hours_a_week"] for period in periods) / 168 * HOURS_A_YEAR
    more = f"{float(f'{calls:.2g}'):,.0f} {'more' if gain >= 0 else 'fewer'}"
    return [*sentences, f"On the most cautious figure, that is about {more} calls on time a year."]


def _confidence(summary: dict[str, Any], chosen: dict[str, Any]) -> list[str]:
    sentences, validation = [], summary.get("validation") or {}
    if summary["calls"]["synthetic"]:
        sentences.append("The calls are synthetic, so this shows the method, and is no basis for a decision.")
    if summary["roads"]["details"][0]["fallback"]:
        sentences.append("The download failed, so the roads are from a fallback file, and may be out of date.")
    if summary["travel"]["source"] == "assumed":
        sentences.append(
            "Drive times are assumed, not measured. The shares on time may be off by ten points or more, most likely "
            "too high: use them to compare plans, not to promise a result."
        )
    else:
        sentences.append("Drive times are fitted to a log of real runs.")
    if validation.get("observed") and validation.get("predicted"):
        verdict = (
            "so it reproduces them"
            if validation["details"][0]["agrees"]
            else "which is not close enough to promise a result"
        )
        sentences.append(
            f"On days that the model had not seen, {validation['observed']['on_time']:.1%} of calls were on time where "
            f"it predicted {validation['predicted']['on_time']:.1%}, {verdict}."
        )
    elif not summary["calls"]["synthetic"]:
        sentences.append("The model was not checked against days that it had not seen.")
    if chosen["simulated"]:
        sentences.append(
            f"A second method, which plays the calls one by one, gives this plan {chosen['simulated']['on_time']:.1%}."
        )
    if chosen["status"] == "feasible" and chosen["details"][0]["model"] not in ("existing", "given"):
        sentences.append("The plan is the best that the search found; it is not proved the best there is.")
    if warnings := sum(each["kind"] == "warning" for each in summary["notes"]):
        sentences.append(f"Read the {counted(warnings, 'warning')} below.")
    return sentences
