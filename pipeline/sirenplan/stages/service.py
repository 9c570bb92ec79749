"""How long a call takes besides the drive: from the config, else the log or an earlier fit, else the defaults."""

from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import InputError
from sirenplan.estimation.rates import LONGEST_DISPATCH_MIN, LONGEST_TURNOUT_MIN, minutes_between, plausible
from sirenplan.estimation.results import ServiceTimes
from sirenplan.estimation.runs import FIRST, besides_drive_min
from sirenplan.model.phases import Phase, delay_min, delay_samples, on_the_clock
from sirenplan.notes import Note, note

_DEFAULT_MIN = {"dispatch_min": 1.0, "turnout_min": 1.0, "on_scene_min": 30.0}
_ON_THE_CLOCK = {"travel": (), "alert": ("turnout",), "response": ("dispatch", "turnout")}
_LONGEST_MIN = {"dispatch": LONGEST_DISPATCH_MIN, "turnout": LONGEST_TURNOUT_MIN}
_SHAPE_POINTS = 50


def _quantiles(values: Any) -> Any:
    return np.quantile(values, (np.arange(_SHAPE_POINTS) + 0.5) / _SHAPE_POINTS)


def logged_service(calls: dict[str, Any], runs: Any, *, whole: bool) -> dict[str, Any]:
    """Give what the log shows, as in a calibration file. `whole` allows for calls that end before arrival."""
    measured = calls["service"]
    service: dict[str, Any] = {key: round(found["min"], 3) for key, found in measured.items()}
    if runs is None:
        return service
    first = runs[runs["kind"] == FIRST]
    for part, longest in _LONGEST_MIN.items():
        if service.get(f"{part}_min"):
            minutes = minutes_between(first, measured[f"{part}_min"]["from"], measured[f"{part}_min"]["to"])
            shape = _quantiles(plausible(minutes, longest)) / service[f"{part}_min"]
            service[f"{part}_shape"] = shape.round(3).tolist()
    if whole and "turnout_min" in service and measured.get("on_scene_min", {}).get("from") == "on_scene":
        rest = besides_drive_min(first)
        service["on_scene_min"] = (
            service["on_scene_min"] if rest is None else round(max(rest - service["turnout_min"], 0), 3)
        )
    return service


def settle_service(
    city: City, calls: dict[str, Any], known: dict[str, Any], varies: bool, notes: list[Note]
) -> ServiceTimes:
    """Give each part's minutes, the delay on the clock, and equally likely values of that if it `varies`."""
    minutes, assumed, parts = {}, [], _ON_THE_CLOCK[city.service.clock]
    for key, default in _DEFAULT_MIN.items():
        given, logged = getattr(city.service, key), calls["service"].get(key)
        minutes[key] = given if given is not None else known.get(key, default)
        if key == "dispatch_min" and "dispatch" not in parts:
            continue
        if given is not None or key not in known:
            assumed.append(f"{key} {minutes[key]:g} ({'the default' if given is None else 'from the config'})")
        elif not city.travel.fitted:
            notes.append(_from_the_log(city, key, minutes[key], logged))
    if assumed:
        notes.append(note("assumed", f"Service times are assumed: {', '.join(assumed)}."))

    def phase(part: str) -> Phase:
        shaped = varies and part in parts and getattr(city.service, f"{part}_min") is None
        return Phase(minutes[f"{part}_min"], tuple(known.get(f"{part}_shape", ())) if shaped else ())

    dispatch, turnout = phase("dispatch"), phase("turnout")
    counted = on_the_clock(city.service.clock, dispatch, turnout)
    if delay_min(counted) >= city.service.standard_min:
        raise InputError(
            f"service.standard_min: dispatch and turnout alone take {delay_min(counted):.1f} minutes, so no call can "
            "be on time. Raise it, or set clock: travel."
        )
    samples = delay_samples(counted)
    return ServiceTimes(
        **minutes,
        delay_min=delay_min(counted),
        delay_samples=None if samples is None else samples.tolist(),
        dispatch_shape=dispatch.shape,
        turnout_shape=turnout.shape,
    )


def _from_the_log(city: City, key: str, minutes: float, logged: dict[str, Any]) -> Note:
    text = (
        f"{key} is {minutes:.1f}, from {logged['calls']:,} calls in the log; {logged['left_out']:,} more had "
        "missing or impossible stamps."
    )
    if key == "on_scene_min" and (logged["from"] != "on_scene" or city.service.transport_share):
        advice = "It includes driving that is counted again, so vehicles look too busy: set service.on_scene_min."
        return note("warning", f"{text} {advice}")
    return note("info", text)
