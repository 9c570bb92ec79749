"""The compiled steps that both ways of playing a replication share."""

from typing import Any

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.spread import TYPICAL_MIN


@kernel(inline="always")
def _at(matrix: Floats, point: int, column: int) -> float:
    return float(matrix[min(point, matrix.shape[0] - 1), min(column, matrix.shape[1] - 1)])


@kernel(inline="always")
def ready(time: float, spell: int, starts: Floats, ends: Floats) -> tuple[float, int]:
    """Give the first moment from `time` at which a unit is not absent, and its next spell."""
    while starts[spell] <= time:
        time, spell = max(time, ends[spell]), spell + 1
    return time, spell


@kernel(inline="always")
def send(call: int, station: int, start: float, calls: Any, service: Any, runs: Any) -> float:
    """Record a run, and give its end."""
    point, origin = calls.point[call], station
    if len(service.where):
        # The tie took the first digits of the call's luck.
        row = service.where[station]
        origin = np.searchsorted(row, calls.luck[call] * 4096 % 1 * row[-1], side="right")
    drive = _at(service.travel, point, origin) * calls.pace[call]
    if service.spread:
        drive *= np.exp(service.spread * (max(drive, 1.0) / TYPICAL_MIN) ** -service.decay * calls.deviate[call])
    scene = _at(service.scene, point, station) if calls.measured[call] else _at(service.other_scene, point, station)
    rest = _at(service.transport, point, station) if calls.transported[call] else _at(service.fixed, point, station)
    end = start + drive * service.travel_in_service + calls.length[call] * scene + rest
    runs.station[call], runs.start[call], runs.drive[call], runs.end[call] = station, start, drive, end
    return float(end)


@kernel(inline="always")
def new_lines(priority: Ints) -> tuple[Ints, Ints, Ints]:
    """Make a first-in, first-out line for each priority: its front, its back, and the call behind each call."""
    return np.full(priority.max() + 1, -1), np.full(priority.max() + 1, -1), np.full(len(priority), -1)


@kernel(inline="always")
def join(lines: Any, call: int, line: int) -> None:
    """Put a call at the back of a line."""
    front, back, behind = lines
    if front[line] < 0:
        front[line] = call
    else:
        behind[back[line]] = call
    back[line] = call


@kernel()
def serve_waiting(
    now: float, waiting: np.int64, lines: Any, units: Any, calls: Any, service: Any, runs: Any
) -> np.int64:
    """Give waiting calls to the units that have come free by `now`. Returns how many still wait."""
    front, _, behind = lines
    home, free_at, spell, starts, ends = units
    while waiting:
        unit = int(free_at.argmin())
        start = free_at[unit]
        if start > now:
            break
        free_at[unit], spell[unit] = ready(start, spell[unit], starts, ends)
        if free_at[unit] == start:
            line = 0
            while front[line] < 0:
                line += 1
            taken, waiting = front[line], waiting - 1
            front[line] = behind[taken]
            free_at[unit] = send(taken, home[unit], start, calls, service, runs)
    return waiting
