"""Put one plan's evaluation into figures, and into warnings where they should not be taken at face value."""

from typing import Any

from sirenplan.config.city import City
from sirenplan.evaluation.simulation.simulate import Simulated, interval
from sirenplan.model.arrays import Floats
from sirenplan.model.performance import Performance
from sirenplan.notes import Note, counted, listed, note, percent

_FIGURES = ("method", "on_time", "mean_min", "p90_min", "p_all_busy", "lost", "wait_min")
_MOST_APART = 0.02


def held_out_figures(run: Simulated, chances: Floats, first_chances: Floats) -> dict[str, Any]:
    """Sum up a replay of the held-out calls, given each one's chance of being on time. Intervals are over the calls."""
    many = len(chances) > 1
    return {
        "on_time": float(chances.mean()),
        "on_time_interval": interval(chances).clip(0, 1).tolist() if many else [0, 1],
        "mean_min": float(run.mean("mean")),
        "gain": float((chances - first_chances).mean()),
        "gain_interval": interval(chances - first_chances).tolist() if many else [-1, 1],
    }


def simulated_figures(run: Simulated, first_name: str, first: Simulated) -> dict[str, Any]:
    """Give the headline figures, and the rest. All plans meet the same calls, so a gain is known more closely."""
    names = {"on_time": "on_time", "mean_min": "mean", "p90_min": "p90"}
    gain = run.samples["on_time"] - first.samples["on_time"]
    rest = {key: run.mean(key).tolist() for key in ("lost", "p_all_busy", "on_time_by_priority", "moves_per_call")}
    rest |= {"wait_min": float(run.mean("wait")), "wait_min_by_priority": run.mean("wait_by_priority").tolist()}
    rest |= {"mean_min_interval": run.interval("mean").tolist(), "p90_min_interval": run.interval("p90").tolist()}
    return {
        "simulated": {
            **{key: float(run.mean(name)) for key, name in names.items()},
            "on_time_interval": run.interval("on_time").clip(0, 1).tolist(),
        },
        "simulation": {
            **rest,
            "gain_over": first_name,
            "gain": float(gain.mean()),
            "gain_interval": interval(gain).tolist(),
        },
    }


def figures(performance: Performance) -> dict[str, Any]:
    """Give the headline figures of the hypercube."""
    return {key: getattr(performance, key) for key in _FIGURES}


def unreached_notes(results: dict[str, dict[str, Any]]) -> list[Note]:
    """Count the calls that plans do not reach, once for all the plans that miss the same."""
    plans: dict[tuple[float, int | None], list[str]] = {}
    for name, result in results.items():
        if result["unreached_share"]:
            plans.setdefault((result["unreached_share"], result["unreached_calls"]), []).append(name)
    notes = []
    for (share, calls), names in plans.items():
        in_log = f" ({counted(calls, 'call')} in the log)" if calls else ""
        text = (
            f"Plan{'s' * (len(names) > 1)} {listed(names)}: {percent(share)} of calls{in_log} are unreached, since no "
            "road leads there and back from any of the vehicles. They count as late, and are not in the mean. See the "
            f"layers {names[0]}_unreached and roads_cut_off: a road may be missing from the map."
        )
        notes.append(note("warning", text))
    return notes


def doubts(
    city: City, name: str, performance: Performance | None, result: dict[str, Any], *, moving: bool
) -> list[Note]:
    """Warn of what the figures hide. The vehicles of a `moving` plan are moved in the simulation alone."""
    if performance is None:
        return []
    texts, error, simulated = [], result["zoning_error"], result.get("simulated", vars(performance))["on_time"]
    if moving and "simulation" in result:
        texts.append(
            f"moving the free vehicles after each call gives {simulated:.1%} on time in the simulation, for "
            f"{result['simulation']['moves_per_call']:.2f} moves a call. Its other figures and its maps, with "
            f"{performance.on_time:.1%}, are for vehicles that keep their first posts."
        )
    elif abs(simulated - performance.on_time) > _MOST_APART:
        texts.append(
            f"the hypercube says {performance.on_time:.1%} on time, and the simulation {simulated:.1%}. The simulation "
            "assumes less: it has each call at its own position, and follows evaluation.simulation."
        )
    later, promised = result.get("held_out"), result.get("simulation", {}).get("gain", 0)
    if later and promised > max(0.005, later["gain_interval"][1], 1.5 * later["gain"]):
        texts.append(
            f"it gains {100 * promised:.1f} points over {result['simulation']['gain_over']} on the days it was made "
            f"from, but {100 * later['gain']:.1f} on the held-out ones. It is partly tuned to past noise: expect the "
            "smaller gain, or use a longer log."
        )
    if not performance.converged:
        texts.append("the queueing model did not converge, so its figures are rough.")
    if (lost := performance.lost - result["unreached_share"]) > 0.01:
        texts.append(
            f"{lost:.1%} of calls find no vehicle free within reach, and are lost. They count as late, and are not in "
            "the mean."
        )
    elif performance.p_all_busy > 0.05 and city.service.clock == "travel":
        texts.append(
            f"{performance.p_all_busy:.0%} of calls find every vehicle busy, and wait "
            f"{performance.wait_min / performance.p_all_busy:.0f} minutes "
            "on average. The travel clock does not show that; service.clock: response does."
        )
    if (
        abs(error["mean_error"]) > 2 * city.zones.max_mean_error
        or abs(error["coverage_error"]) > 2 * city.zones.max_coverage_error
    ):
        texts.append(
            f"zoning shifts its mean drive by {error['mean_error']:+.1%} and its coverage by "
            f"{100 * error['coverage_error']:+.1f} points, "
            "against single calls. Use smaller zones."
        )
    return [note("warning", f"Plan {name}: {text}") for text in texts]
