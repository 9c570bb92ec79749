"""The shape that `summary.json` gives to a plan's results, to the validation, and to the zoning's error."""

from pydantic import JsonValue

from sirenplan.evaluation.validation import Validation
from sirenplan.model.performance import Figures
from sirenplan.planning.results import HypercubeResult, PlanResult, SimulationResult
from sirenplan.planning.zoning_error import ZoningError
from sirenplan.records.record import as_json

JsonObject = dict[str, JsonValue]


def zoning_error_json(error: ZoningError) -> JsonObject:
    """Give all the measures in one object."""
    return {**as_json(error.overall), **as_json(error.optimality), "bound_min": error.bound_min}


def result_json(result: PlanResult) -> JsonObject:
    """Give a plan's headline figures and its details in one object. What was not found has no key."""
    data: JsonObject = {
        "zoning_error": as_json(result.zoning_error),
        "unreached_share": result.unreached_share,
        "unreached_calls": result.unreached_calls,
    }
    if not result.reaches_calls:
        return data | {"on_time": 0.0, "on_time_strict": 0.0, "lost": 1.0}
    data |= {"method": "overloaded", "analyses": as_json(result.analyses)}
    if result.simulation:
        data |= _simulation_json(result.simulation)
    if result.hypercube:
        data |= _hypercube_json(result.hypercube)
    if result.stations:
        data |= as_json(result.stations)
    if result.held_out:
        data["held_out"] = as_json(result.held_out)
    return data


def _figures_json(figures: Figures) -> JsonObject:
    return {key: value for key, value in as_json(figures).items() if key != "on_time_strict"}


def _hypercube_json(result: HypercubeResult) -> JsonObject:
    periods: list[JsonValue] = [
        {
            "name": period.name,
            "vehicles": period.vehicles,
            **_figures_json(period.figures),
            "simulated_on_time": period.simulated_on_time,
        }
        for period in result.periods
    ]
    measures = {key: value for key, value in as_json(result).items() if key not in ("figures", "periods")}
    return {
        **_figures_json(result.figures),
        **measures,
        "on_time_strict": result.figures.on_time_strict,
        "periods": periods,
    }


def _simulation_json(result: SimulationResult) -> JsonObject:
    figures = as_json(result.figures)
    rest = as_json(result)
    del rest["figures"]
    headlines = {key: figures[key] for key in ("on_time", "mean_min", "p90_min")}
    headlines["on_time_interval"] = rest.pop("on_time_interval")
    others = {key: figures[key] for key in ("lost", "p_all_busy", "wait_min")}
    return {"simulated": headlines, "simulation": others | rest}


def validation_json(validation: Validation) -> JsonObject:
    """Give the observed and the predicted figures, and all else as their details."""
    details = as_json(validation.held_out) | as_json(validation)
    observed = details.pop("observed", None)
    predicted = details.pop("predicted", None)
    for nested in ("held_out", "stations", "single_runs"):
        details.pop(nested, None)
    if validation.stations:
        details |= as_json(validation.stations)
    if runs := validation.single_runs:
        details |= {"median_error_s": runs.median_error_s, "single_runs": runs.runs}
    return {"observed": observed, "predicted": predicted, "details": [details]}
