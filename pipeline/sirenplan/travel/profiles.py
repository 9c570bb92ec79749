"""How long a route takes a vehicle."""

from functools import partial

import numpy as np

from sirenplan.problem import Floats
from sirenplan.travel.routing import Profile


def constant_speed(free_flow_min: Floats, length_m: Floats, *, speed_factor: float = 1) -> Floats:
    """Drive the whole route at cruise speed."""
    return free_flow_min / speed_factor


def acceleration_cruise(
    free_flow_min: Floats, length_m: Floats, *, acceleration_m_s2: float, speed_factor: float = 1
) -> Floats:
    """Speed up from rest, cruise, and brake to rest, once for the whole trip.

    With length d, cruise speed v and acceleration a, a trip takes 2 sqrt(d / a) up to d = v^2 / a, and
    d / v + v / a beyond (Pantidis 2009, section 5.3.4). v is the route's length over its free-flow time.
    """
    cruise_s = free_flow_min * 60 / speed_factor
    moving = (cruise_s > 0) & np.isfinite(cruise_s)
    ramp_s = np.divide(length_m, cruise_s * acceleration_m_s2, out=np.zeros_like(cruise_s), where=moving)
    return np.where(cruise_s < ramp_s, 2 * np.sqrt(length_m / acceleration_m_s2), cruise_s + ramp_s) / 60


def make_profile(name: str, *, acceleration_m_s2: float, speed_factor: float) -> Profile:
    """Fix a profile's parameters."""
    if name == "constant_speed":
        return partial(constant_speed, speed_factor=speed_factor)
    return partial(acceleration_cruise, acceleration_m_s2=acceleration_m_s2, speed_factor=speed_factor)
