"""How long a call takes besides the drive: from the config, else the log or an earlier fit, else the defaults."""

import pandas as pd

from sirenplan.config.service import Service
from sirenplan.config.travel import FittedService
from sirenplan.errors import InputError
from sirenplan.estimation.call_figures import MeasuredPhase, MeasuredService
from sirenplan.estimation.results import ServiceTimes
from sirenplan.estimation.runs import FIRST, besides_drive_min
from sirenplan.estimation.stamps import LONGEST_DISPATCH_MIN, LONGEST_TURNOUT_MIN, minutes_between, plausible
from sirenplan.model.phases import Phase, delay_min, delay_samples, equally_likely, on_the_clock
from sirenplan.notes import Note, note

DEFAULT_MIN = {"dispatch_min": 1.0, "turnout_min": 1.0, "on_scene_min": 30.0}
DECIMALS = 3
"""Fitted values are rounded before they are used, so that reusing a calibration file gives the same results."""


def logged_service(measured: MeasuredService, runs: pd.DataFrame | None, *, with_cancelled: bool) -> FittedService:
    """Give the service times that the log shows, as a calibration file holds them.

    Parameters
    ----------
    with_cancelled
        Take as the time on scene all that a call holds a vehicle besides turnout and drive, which allows for the calls
        that end before it arrives.
    """
    minutes = {key: round(phase.minutes, DECIMALS) for key, phase in measured.by_name().items()}
    if runs is None:
        return FittedService.model_validate(minutes)
    first = runs[runs["kind"] == FIRST]

    from_arrival = measured.on_scene_min is not None and measured.on_scene_min.start == "on_scene"
    if with_cancelled and from_arrival and "turnout_min" in minutes:
        held_min = besides_drive_min(first)
        if held_min is not None:
            minutes["on_scene_min"] = round(max(held_min - minutes["turnout_min"], 0), DECIMALS)
    return FittedService(
        **minutes,
        dispatch_shape=_shape(first, measured.dispatch_min, LONGEST_DISPATCH_MIN),
        turnout_shape=_shape(first, measured.turnout_min, LONGEST_TURNOUT_MIN),
    )


def _shape(runs: pd.DataFrame, phase: MeasuredPhase | None, longest_min: float) -> list[float]:
    """Give equally likely lengths of a phase, as multiples of its median. There are none if that is unknown or 0."""
    if phase is None:
        return []
    median_min = round(phase.minutes, DECIMALS)
    if median_min == 0:
        return []
    minutes = plausible(minutes_between(runs, phase.start, phase.end), longest_min)
    return (equally_likely(minutes) / median_min).round(DECIMALS).tolist()


def settle_service(settings: Service, known: FittedService, *, varies: bool) -> ServiceTimes:
    """Settle each phase's length, and the delay on the clock.

    Parameters
    ----------
    known
        What the log or an earlier fit shows.
    varies
        Whether drives have a spread. If not, neither has the delay, so that coverage is yes or no.
    """
    minutes = {key: _minutes(settings, known, key) for key in DEFAULT_MIN}
    dispatch_varies = varies and settings.clock == "response" and settings.dispatch_min is None
    turnout_varies = varies and settings.clock != "travel" and settings.turnout_min is None
    dispatch = Phase(minutes["dispatch_min"], tuple(known.dispatch_shape) if dispatch_varies else ())
    turnout = Phase(minutes["turnout_min"], tuple(known.turnout_shape) if turnout_varies else ())

    counted = on_the_clock(settings.clock, dispatch, turnout)
    delay = delay_min(counted)
    if delay >= settings.standard_min:
        raise InputError(
            f"service.standard_min: dispatch and turnout alone take {delay:.1f} minutes, so no call can be on "
            "time. Raise it, or set clock: travel."
        )
    samples = delay_samples(counted)
    return ServiceTimes(
        dispatch_min=dispatch.minutes,
        turnout_min=turnout.minutes,
        on_scene_min=minutes["on_scene_min"],
        delay_min=delay,
        delay_samples=None if samples is None else samples.tolist(),
        dispatch_shape=dispatch.shape,
        turnout_shape=turnout.shape,
    )


def service_notes(settings: Service, known: FittedService, measured: MeasuredService | None) -> list[Note]:
    """Say where each service time that matters comes from. `measured` is None if `known` is an earlier fit."""
    notes = []
    assumed = []
    for key in DEFAULT_MIN:
        # Dispatch holds no vehicle, so it matters only where the clock counts it.
        if key == "dispatch_min" and settings.clock != "response":
            continue
        minutes = _minutes(settings, known, key)
        if getattr(settings, key) is not None:
            assumed.append(f"{key} {minutes:g} (from the config)")
        elif getattr(known, key) is None:
            assumed.append(f"{key} {minutes:g} (the default)")
        elif measured is not None:
            notes.append(_from_the_log(settings, key, minutes, measured.by_name()[key]))
    if assumed:
        notes.append(note("assumed", f"Service times are assumed: {', '.join(assumed)}."))
    return notes


def _minutes(settings: Service, known: FittedService, key: str) -> float:
    for source in (settings, known):
        minutes: float | None = getattr(source, key)
        if minutes is not None:
            return minutes
    return DEFAULT_MIN[key]


def _from_the_log(settings: Service, key: str, minutes: float, phase: MeasuredPhase) -> Note:
    text = (
        f"{key} is {minutes:.1f}, from {phase.calls:,} calls in the log; {phase.left_out:,} more had "
        "missing or impossible stamps."
    )
    if key == "on_scene_min" and (phase.start != "on_scene" or settings.transport_share):
        advice = "It includes driving that is counted again, so vehicles look too busy: set service.on_scene_min."
        return note("warning", f"{text} {advice}")
    return note("info", text)
