"""The figures that are estimated from a log's calls and runs. Every later stage loads them, so imports stay light."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import ConfigDict, Field, with_config

_STORED_BY_ALIAS = ConfigDict(serialize_by_alias=True)
"""Stored files have a key `from`, which Python does not allow as a field's name."""


@dataclass(frozen=True, kw_only=True)
class PeriodRate:
    """The call rate in one period of the week.

    Parameters
    ----------
    hours_a_week
        How many of the week's 168 hours belong to the period.
    hours_observed, calls
        The hours of it that the log covers, and the calls in them. None for synthetic demand.
    per_hour
        Calls an hour in the whole area, with `calls.growth` applied.
    """

    name: str
    hours_a_week: int
    hours_observed: float | None = None
    calls: int | None = None
    per_hour: float


@dataclass(frozen=True, kw_only=True)
class LoggedClass:
    """The demand of one class of calls. It counts incidents, however many vehicles each took.

    Parameters
    ----------
    judged
        Whether it is one of the config's classes. The others are work that only keeps the vehicles busy.
    calls
        How many the log holds, without the held-out days. 0 for synthetic demand.
    per_hour
        Calls an hour in each period, with `calls.growth` applied.
    hourly
        For each hour from Monday 00:00, a factor on its period's rate. None if calls come evenly within periods.
    priority_label
        The log's priority, for a class of other work that has just one.
    """

    name: str
    judged: bool
    calls: int
    per_hour: list[float]
    hourly: list[float] | None = None
    priority_label: str | None = None


@with_config(_STORED_BY_ALIAS)
@dataclass(frozen=True, kw_only=True)
class MeasuredPhase:
    """The usual time between two of a log's stamps.

    Parameters
    ----------
    minutes
        The median for dispatch and turnout, and the mean for time on scene.
    start, end
        The stamps, by the names of their columns in the tables of calls and runs.
    calls, left_out
        How many calls it rests on, and how many more had missing or impossible stamps.
    """

    minutes: Annotated[float, Field(alias="min")]
    start: Annotated[str, Field(alias="from")]
    end: Annotated[str, Field(alias="to")]
    calls: int
    left_out: int


@dataclass(frozen=True, kw_only=True)
class MeasuredService:
    """The phases of a call, named as in the config's `service`. One that the stamps do not show is None."""

    dispatch_min: MeasuredPhase | None = None
    turnout_min: MeasuredPhase | None = None
    on_scene_min: MeasuredPhase | None = None

    def by_name(self) -> dict[str, MeasuredPhase]:
        """Give the phases that were measured, in the order in which they happen."""
        return {name: phase for name, phase in vars(self).items() if phase is not None}


@dataclass(frozen=True, kw_only=True)
class OtherRuns:
    """The runs besides the first unit's at each call: as further units, or to incidents that are not judged.

    Parameters
    ----------
    per_hour
        Runs an hour in each period, with `calls.growth` applied.
    besides_drive_min
        The mean time for which one ties up a unit, less the drive there. None if too few stamps show it.
    """

    runs: int
    per_hour: list[float]
    besides_drive_min: float | None


@with_config(_STORED_BY_ALIAS)
@dataclass(frozen=True, kw_only=True)
class HeldOut:
    """The last days of a log, which nothing is fitted to, so that predictions can be checked on them.

    Parameters
    ----------
    first_day
        `validation.holdout_from`, like 2024-01-31.
    hours_by_period
        The hours of each period that these days cover.
    """

    first_day: Annotated[str, Field(alias="from")]
    calls: int
    hours_by_period: list[float]
