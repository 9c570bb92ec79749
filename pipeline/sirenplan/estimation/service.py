"""Settle the phases of a run: from the config, else the log or an earlier fit, else the defaults."""

from dataclasses import dataclass, replace

import numpy as np

from sirenplan.config.calibration import FittedRuns, Lengths
from sirenplan.config.city import City
from sirenplan.config.service import Service
from sirenplan.config.travel import Driving
from sirenplan.errors import InputError
from sirenplan.estimation.results import ServiceTimes
from sirenplan.model.phases import Phase, delay_min, delay_samples, on_the_clock
from sirenplan.model.service import CallClass, RunPhases, Stay
from sirenplan.model.spread import Spread

DEFAULT_MIN = {"dispatch_min": 1.0, "turnout_min": 1.0, "on_scene_min": 30.0}
ROUTINE_PACE = 1.4
"""How much longer a drive is assumed to take without lights and siren."""


@dataclass(frozen=True)
class Setting:
    """What all runs of a city share.

    Parameters
    ----------
    spread
        How drives vary. If they do not, neither do call handling and turnout, so that coverage is yes or no.
    spread_is_set
        Whether the config gives it, so that no class has its own.
    """

    spread: Spread
    has_hospitals: bool
    spread_is_set: bool = False

    @classmethod
    def of(cls, city: City, driving: Driving, *, has_hospitals: bool) -> "Setting":
        """Take it from the config and the settled driving values."""
        assert driving.spread_decay is not None, "settling fills in the default"
        spread = Spread(driving.spread, driving.spread_decay, tuple(driving.spread_shape))
        return cls(
            spread, has_hospitals, spread_is_set=bool(city.travel.given("spread", "spread_decay", "spread_shape"))
        )


def settle_dispatch(service: Service, known: Lengths | None, setting: Setting) -> Phase:
    """Settle the time from the call to the alert."""
    return _phase(service.dispatch_min, known, setting) or Phase(DEFAULT_MIN["dispatch_min"])


def settle_runs(service: Service, known: FittedRuns, setting: Setting) -> RunPhases:
    """Settle how some runs go. Whatever `service` sets wins."""
    known_away = known.turnout_away if service.turnout_min is None else None
    spread = None
    if known.spread and setting.spread and not setting.spread_is_set:
        spread = Spread(known.spread.size, known.spread.decay, tuple(known.spread.shape))
    phases = RunPhases(
        turnout=_phase(service.turnout_min, known.turnout, setting) or Phase(DEFAULT_MIN["turnout_min"]),
        turnout_away=_phase(service.turnout_away_min, known_away, setting),
        pace=known.pace,
        spread=spread,
        on_scene=_stay(service.on_scene_min, known.on_scene, DEFAULT_MIN["on_scene_min"]),
    )
    return _with_transport(phases, service, known, setting)


def service_times(call_class: CallClass, type_name: str) -> ServiceTimes:
    """Sum up a judged class's times with one type of vehicle."""
    phases = call_class.needs[type_name].phases
    counted = on_the_clock(call_class.clock, call_class.dispatch, phases.turnout)
    samples = delay_samples(counted)
    return ServiceTimes(
        dispatch_min=call_class.dispatch.minutes,
        turnout_min=phases.turnout.minutes,
        on_scene_min=phases.on_scene.mean_min,
        delay_min=delay_min(counted),
        delay_samples=None if samples is None else samples.tolist(),
    )


def check_standard(call_class: CallClass, section: str) -> None:
    """Refuse a standard that passes before a vehicle moves. `section` is where the config sets it."""
    for name in call_class.judged_types:
        delay = service_times(call_class, name).delay_min
        if call_class.standard_min is not None and delay >= call_class.standard_min:
            raise InputError(
                f"{section}.standard_min: dispatch and turnout alone take {delay:.1f} minutes, so no call can be on "
                "time. Raise it, or set clock: travel."
            )


def _phase(given_min: float | None, known: Lengths | None, setting: Setting) -> Phase | None:
    if given_min is not None:
        return Phase(given_min)
    if known is None:
        return None
    return Phase(known.minutes, tuple(known.shape) if setting.spread else ())


def _stay(given_min: float | None, known: Lengths | None, default_min: float) -> Stay:
    """Settle a stay. A mean from the log brings the log's own times with it."""
    samples = np.array(known.shape) if known is not None and any(known.shape) else None
    if given_min is not None or known is None:
        return Stay(default_min if given_min is None else given_min, samples=samples)
    return Stay(known.minutes, "exponential" if samples is None else "resampled", samples=samples)


def _with_transport(phases: RunPhases, service: Service, known: FittedRuns, setting: Setting) -> RunPhases:
    """Add the drive to hospital and the handover, so that neither is lost or counted twice."""
    logged = known.transport
    share = service.transport_share
    pace = logged.pace if logged else 1.0
    if service.on_scene_min is not None:
        # That time lasts until the vehicle is clear, but for what the config itself sets apart.
        if share is None and logged and service.handover_min is not None and setting.has_hospitals:
            share = logged.share
        return replace(
            phases, transport_share=share or 0, transport_pace=pace, handover=Stay(service.handover_min or 0)
        )

    if logged is None:
        if not share:
            return phases
        handover = Stay(service.handover_min or 0)
        # A logged time until clear already holds them.
        inside_min = share * (pace * known.to_hospital_min + handover.mean_min) if known.on_scene else 0
        return replace(_longer_on_scene(phases, -inside_min), transport_share=share, handover=handover)

    handover = _stay(service.handover_min, logged.handover, 0)
    if share == 0 or not (share or setting.has_hospitals):
        return _longer_on_scene(phases, logged.share * (pace * known.to_hospital_min + handover.mean_min))
    return replace(phases, transport_share=share or logged.share, transport_pace=pace, handover=handover)


def _longer_on_scene(phases: RunPhases, minutes: float) -> RunPhases:
    return replace(phases, on_scene=replace(phases.on_scene, mean_min=max(phases.on_scene.mean_min + minutes, 0)))
