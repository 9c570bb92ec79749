"""The made-up towns of tests/made_town.py, compiled, so that a true gain is known to a few hundredths of a point.

It shares no code with Sirenplan. Every fleet meets the same calls, with the same luck on each run.
"""

import sys
from functools import cache

import numba
import numpy as np
from common import ROOT

sys.path.insert(0, str(ROOT / "tests"))
import made_town
import support
from made_town import ACCELERATION_M_S2, BLOCK_M, BY_HOUR, CRUISE_M_S, HEIGHT_M, ROUTINE_PACE, WIDTH_M

__all__ = ["Fleet", "TrueTown", "made_town", "support"]

Fleet = dict[str, tuple[tuple[float, float], ...]]
"""The home of each vehicle, by type."""
_CALLS = 1_500_000


@numba.njit
def _drive_min(x: float, y: float, to_x: float, to_y: float) -> float:
    metres = abs(x - to_x) + abs(y - to_y)
    if metres < CRUISE_M_S**2 / ACCELERATION_M_S2:
        return 2 * np.sqrt(metres / ACCELERATION_M_S2) / 60
    return (metres / CRUISE_M_S + CRUISE_M_S / ACCELERATION_M_S2) / 60


@numba.njit
def _place(unit: np.ndarray, now: float) -> tuple[float, float]:
    """Give where a free unit is. It drives home east-west first."""
    home_x, home_y, x, y, clear_at, home_at = unit
    if now >= home_at:
        return home_x, home_y
    across, up = abs(home_x - x), abs(home_y - y)
    metres = (across + up) * (now - clear_at) / (home_at - clear_at)
    if metres <= across:
        return x + np.copysign(metres, home_x - x), y
    return home_x, y + np.copysign(metres - across, home_y - y)


@numba.njit
def _arrivals(homes: np.ndarray, requests: np.ndarray, lines: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Give each request's time of arrival. `lines` lists them by class and then in turn, each class from its start."""
    units = np.zeros((len(homes), 6))
    units[:, :2] = homes
    arrived = np.zeros(len(requests))
    heads = starts[:-1].copy()
    now = 0.0
    for _ in range(len(requests)):
        soonest = np.inf
        for line in range(len(heads)):
            if heads[line] < starts[line + 1]:
                soonest = min(soonest, requests[lines[heads[line]], 0])
        now = max(now, units[:, 4].min(), soonest)
        line = 0
        while heads[line] == starts[line + 1] or requests[lines[heads[line]], 0] > now:
            line += 1
        request = lines[heads[line]]
        heads[line] += 1
        _, x, y, turnout, pace, after_min, end_x, end_y = requests[request]
        nearest, drive = 0, np.inf
        for index in range(len(units)):
            if units[index, 4] > now:
                continue
            from_x, from_y = _place(units[index], now)
            own = _drive_min(from_x, from_y, x, y)
            if own < drive:
                nearest, drive = index, own
        unit = units[nearest]
        arrived[request] = now + turnout * (1.3 if now >= unit[5] else 0.5) + pace * drive
        unit[2], unit[3], unit[4] = end_x, end_y, arrived[request] + after_min
        unit[5] = unit[4] + ROUTINE_PACE * _drive_min(end_x, end_y, unit[0], unit[1])
    return arrived


class TrueTown:
    """A long stretch of a town's calls."""

    def __init__(self, town: made_town.Town) -> None:
        self._kinds = list(town.kinds.values())
        self._hospitals = np.array(town.hospitals or [(0, 0)], dtype=float)
        self._rng = rng = np.random.default_rng(12345)
        rates = np.array([kind.per_hour for kind in self._kinds])
        days = int(_CALLS / 24 / rates.sum())
        hour = np.repeat(np.arange(24 * days), rng.poisson(rates.sum() * np.tile(BY_HOUR, days)))
        received = 60 * (hour + rng.random(len(hour)))
        ready = received + self._gamma(1.2, 5, len(hour))
        self._received, self._ready = received[ready.argsort()], np.sort(ready)
        self._kind = rng.choice(len(rates), len(hour), p=rates / rates.sum())
        sides = (WIDTH_M, HEIGHT_M)
        self._xy = np.array([np.round(rng.triangular(0, s / 2, s, len(hour)) / BLOCK_M) * BLOCK_M for s in sides]).T
        types = dict.fromkeys(name for kind in self._kinds for name in kind.needs)
        self._requests = {name: self._requests_of(name) for name in types}
        self._late = cache(self._late_by_type)

    def shares(self, fleet: Fleet) -> list[float]:
        """Give each class's share on time."""
        late = np.any([np.unpackbits(self._late(*each), count=len(self._kind)) for each in fleet.items()], axis=0)
        return [1 - late[self._kind == index].mean() for index in range(len(self._kinds))]

    def _gamma(self, mean: float | np.ndarray, shape: float, count: int) -> np.ndarray:
        return mean * self._rng.gamma(shape, 1 / shape, count)

    def _of_kinds(self, name: str, call: np.ndarray) -> np.ndarray:
        return np.array([getattr(kind, name) for kind in self._kinds])[self._kind[call]]

    def _requests_of(self, unit_type: str) -> tuple[np.ndarray, ...]:
        needed = np.array([kind.needs.get(unit_type, 0) for kind in self._kinds])
        call = np.repeat(np.arange(len(self._kind)), needed[self._kind])
        count, xy = len(call), self._xy[call]
        metres = np.abs(xy[:, None] - self._hospitals).sum(axis=2)
        distinct, which = np.unique(metres.min(axis=1), return_inverse=True)
        transfer_min = np.array([_drive_min(0.0, 0.0, each, 0.0) for each in distinct])[which]
        transported = self._rng.random(count) < self._of_kinds("transported", call)
        by_hospital = self._gamma(ROUTINE_PACE * transfer_min, 20, count) + self._gamma(22, 6, count)
        after_min = self._gamma(self._of_kinds("scene_min", call), 3, count) + transported * by_hospital
        end = np.where(transported[:, None], self._hospitals[metres.argmin(axis=1)], xy)
        pace = self._gamma(self._of_kinds("pace", call), 20, count)
        table = np.c_[self._ready[call], xy, self._gamma(1, 8, count), pace, after_min, end]
        lines = np.argsort(self._kind[call], kind="stable")
        return call, table, lines, np.searchsorted(self._kind[call][lines], np.arange(len(needed) + 1))

    def _late_by_type(self, unit_type: str, homes: tuple[tuple[float, float], ...]) -> np.ndarray:
        call, *requests = self._requests[unit_type]
        minutes = _arrivals(np.array(homes, dtype=float), *requests) - self._received[call]
        late = np.zeros(len(self._kind), bool)
        late[call[minutes > self._of_kinds("standard_min", call)]] = True
        return np.packbits(late)
