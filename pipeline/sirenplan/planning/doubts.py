"""Warn where a plan's figures should not be taken at face value."""

from collections.abc import Mapping

from sirenplan.config.city import City
from sirenplan.model.performance import Figures
from sirenplan.notes import Note, counted, listed, note, percent
from sirenplan.planning.results import PlanResult, PolicyResult, Rival

_MOST_APART = 0.02
"""Between the hypercube's share on time and the simulation's."""
_LEAST_GAIN = 0.005
_MOST_SHRINKAGE = 1.5
"""A gain on the days that a plan was made from may be this many times its gain on later days."""
_MOST_LOST = 0.01
_MOST_ALL_BUSY = 0.05
_ZONING_SLACK = 2
"""The zoning was chosen on other plans, so this one's error may be this many times the config's limit."""


def unreached_notes(results: Mapping[str, PlanResult]) -> list[Note]:
    """Count the calls that plans do not reach, once for all the plans that miss the same."""
    plans: dict[tuple[float, int | None], list[str]] = {}
    for name, result in results.items():
        if result.unreached_share:
            plans.setdefault((result.unreached_share, result.unreached_calls), []).append(name)
    notes = []
    for (share, calls), names in plans.items():
        noun = "Plans" if len(names) > 1 else "Plan"
        in_log = f" ({counted(calls, 'call')} in the log)" if calls else ""
        text = (
            f"{noun} {listed(names)}: {percent(share)} of calls{in_log} are unreached, since no "
            "road leads there and back from any of the vehicles. They count as late, and are not in the mean. See the "
            f"layers {names[0]}_unreached and roads_cut_off: a road may be missing from the map."
        )
        notes.append(note("warning", text))
    return notes


def doubts(city: City, name: str, result: PlanResult, *, converged: bool, moving: bool) -> list[Note]:
    """Warn of what the headline figures hide. The vehicles of a `moving` plan are moved in the simulation alone."""
    figures = result.figures
    if figures is None:
        return []
    texts = [
        None if moving else _simulation_differs(result),
        _tuned_to_noise(result),
        None if converged else "the queueing model did not converge, so its figures are rough.",
        _calls_find_all_busy(figures, result, city),
        _zoning_shifts(result, city),
    ]
    notes = [note("warning", f"Plan {name}: {text}") for text in texts if text]
    if moving:
        text = "its figures are those of moving vehicles, but its maps and stations show them at their first posts."
        notes.append(note("info", f"Plan {name}: {text}"))
    return notes


def policy_notes(name: str, model: str, policy: PolicyResult) -> list[Note]:
    """Warn if a policy does no better than the best of its static rivals, and give the likely reason."""
    rivals = {f"the static plan {other}": rival for other, rival in policy.static_plans.items()}
    if policy.standing_still:
        rivals = {"standing still on its first posts": policy.standing_still} | rivals
    if not rivals:
        return []
    words, best = max(rivals.items(), key=lambda item: item[1].on_time)
    low, high = best.gain_interval
    if low > 0:
        return []
    figures = f"{policy.on_time:.1%} on time against {best.on_time:.1%}, for {policy.moves_per_call:.2f} moves a call"
    if high >= 0:
        return [note("warning", f"Plan {name}: its policy gains nothing certain over {words}: {figures}.")]
    text = (
        f"Plan {name}: its policy loses {-100 * best.gain:.1f} points to {words} (95% interval {-100 * high:.1f} to "
        f"{-100 * low:.1f}): {figures}. {_why_it_loses(model, policy.standing_still)}"
    )
    return [note("warning", text)]


def _why_it_loses(model: str, standing_still: Rival | None) -> str:
    moves_hurt = standing_still is not None and standing_still.gain < 0
    cause = "The moves themselves lose calls." if moves_hurt else "Its first posts are worse than that plan's."
    if model == "ddsm":
        return (
            f"{cause} ddsm does not aim at calls on time. It keeps even the emptiest zone within outer_standard_min, "
            "which draws vehicles to the fringe, and then seeks double cover by median drives. Use dmexclp or best."
        )
    if moves_hurt:
        return f"{cause} Vehicles are likely too rarely busy together to repay the drives. Keep fixed posts."
    return f"{cause} Its limits, or its time limit, likely ruled better ones out."


def _simulation_differs(result: PlanResult) -> str | None:
    if result.simulation is None or result.hypercube is None:
        return None
    solved = result.hypercube.figures.on_time
    simulated = result.simulation.figures.on_time
    if abs(simulated - solved) <= _MOST_APART:
        return None
    return (
        f"the hypercube, which draws the maps, says {solved:.1%} on time, and the simulation {simulated:.1%}. The "
        "simulation assumes less: it follows each vehicle, and has each call at its own position."
    )


def _tuned_to_noise(result: PlanResult) -> str | None:
    later = result.held_out
    if later is None or result.simulation is None:
        return None
    promised = result.simulation.gain
    _, most_later = later.gain_interval
    if promised <= max(_LEAST_GAIN, most_later, _MOST_SHRINKAGE * later.gain):
        return None
    return (
        f"it gains {100 * promised:.1f} points over {result.simulation.gain_over} on the days it was made "
        f"from, but {100 * later.gain:.1f} on the held-out ones. It is partly tuned to past noise: expect the "
        "smaller gain, or use a longer log."
    )


def _calls_find_all_busy(figures: Figures, result: PlanResult, city: City) -> str | None:
    lost_while_busy = figures.lost - result.unreached_share
    if lost_while_busy > _MOST_LOST:
        return (
            f"{lost_while_busy:.1%} of calls find no vehicle free within reach, and are lost. They count as late, and "
            "are not in the mean."
        )
    if figures.p_all_busy > _MOST_ALL_BUSY and city.lead_service.clock == "travel":
        wait_min = figures.wait_min / figures.p_all_busy
        return (
            f"{figures.p_all_busy:.0%} of calls find every vehicle busy, and wait {wait_min:.0f} minutes "
            "on average. The travel clock does not show that; service.clock: response does."
        )
    return None


def _zoning_shifts(result: PlanResult, city: City) -> str | None:
    error = result.zoning_error
    mean_is_close = abs(error.mean_error) <= _ZONING_SLACK * city.zones.max_mean_error
    coverage_is_close = abs(error.coverage_error) <= _ZONING_SLACK * city.zones.max_coverage_error
    if mean_is_close and coverage_is_close:
        return None
    return (
        f"zoning shifts its mean drive by {error.mean_error:+.1%} and its coverage by "
        f"{100 * error.coverage_error:+.1f} points, against single calls. Use smaller zones."
    )
