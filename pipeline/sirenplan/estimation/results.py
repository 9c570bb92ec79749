"""What calibration settles besides the drives: the lengths of a call's phases, and the evidence for the fit."""

from dataclasses import dataclass
from typing import Literal

Source = Literal["assumed", "fitted", "reused"]
"""Where drive times come from: the config and the defaults, a fit to this log, or an earlier fit."""
Seen = Literal["no", "yes", "unknown"]
"""Whether a fit saw some days. It is unknown for a file that does not give its own."""


@dataclass(frozen=True, kw_only=True)
class ServiceTimes:
    """How long a call of the first class takes besides the drive, with its first type of vehicle.

    Parameters
    ----------
    dispatch_min, turnout_min, on_scene_min
        From the call to the alert, from the alert to moving off, and from arrival until the vehicle leaves.
    delay_min
        The part of dispatch and turnout that the standard's clock counts.
    delay_samples
        Equally likely values of that delay in minutes, or None if it does not vary.
    """

    dispatch_min: float
    turnout_min: float
    on_scene_min: float
    delay_min: float
    delay_samples: list[float] | None


@dataclass(frozen=True, kw_only=True)
class PriorityTimes:
    """The log's median dispatch, turnout and drive, and mean time on scene, for one priority. None if too few."""

    priority: str
    runs: int
    dispatch_min: float | None
    turnout_min: float | None
    drive_min: float | None
    on_scene_min: float | None


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What the log showed. Without a fit, all but `units` is None.

    Parameters
    ----------
    units
        Each unit's station, as a row of today's stations. None without a log or without stations.
    runs, used
        How many runs the vehicles with stations made to judged calls, and how many of them the median was fitted to.
    left_out
        The number of the other runs, by reason.
    median_error_s
        The median gap between a run's logged and fitted drive.
    relative_errors
        Each fitted value's standard error, as a share of it.
    bounded
        The values that the log cannot pin down.
    by_priority
        The log's times for its commonest priorities.
    """

    units: dict[str, int] | None = None
    runs: int | None = None
    used: int | None = None
    left_out: dict[str, int] | None = None
    median_error_s: float | None = None
    relative_errors: dict[str, float] | None = None
    bounded: list[str] | None = None
    by_priority: list[PriorityTimes] | None = None
