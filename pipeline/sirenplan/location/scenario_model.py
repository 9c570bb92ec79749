"""The scenario MILP of Boyaci and Geroliminis: vehicles by site, and a dispatch for every call, with foresight."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sirenplan.location.limits import Limits, add_budget, add_vehicles
from sirenplan.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Timeline:
    """Calls in order of time, and the pairs of a site and a call that it may answer, by site and then by time.

    Scenarios follow one another, far enough apart for every vehicle to be back. A pair's vehicle is busy for
    `minutes`, and free again for the site's pair `release`. So the paper's r_ijk is 1 where call j is the first
    at or after the end of call i.
    """

    time: Floats
    site: Ints
    call: Ints
    minutes: Floats
    release: Ints
    offsets: Ints
    """Where each site's pairs start."""

    @classmethod
    def of(cls, time: Floats, zone: Ints, minutes: Floats) -> "Timeline":
        """Take each call's time and zone, and the service minutes, sites x zones: infinite where out of reach."""
        calls = [np.flatnonzero(np.isfinite(row)[zone]) for row in minutes]
        offsets = np.cumsum([0, *map(len, calls)])
        lasts = [row[zone[own]] for row, own in zip(minutes, calls, strict=True)]
        release = [
            first + np.maximum(np.searchsorted(time[own], time[own] + last - 1e-9), np.arange(len(own)) + 1)
            for first, own, last in zip(offsets, calls, lasts, strict=False)
        ]
        site = np.repeat(np.arange(len(minutes)), np.diff(offsets))
        return cls(time, site, np.concatenate(calls), np.concatenate(lasts), np.concatenate(release), offsets)

    @cached_property
    def by_call(self) -> tuple[Ints, Ints]:
        """Where each call's pairs start in a list, and that list, with the shortest service first."""
        pairs = np.lexsort((self.minutes, self.call))
        return np.searchsorted(self.call[pairs], np.arange(len(self.time) + 1)), pairs


def scenario_model(line: Timeline, limits: Limits, goal: str, penalty_min: float, *, must_send: bool) -> Any:
    """State the model. Without `must_send` it is a relaxation, also for any longer timeline that holds these calls.

        lost[i] + sum_k sent[i, k] = 1                                      (4)
        sum_k free[i, k] <= A (1 - lost[i])          with `must_send`       (5)
        sent[i, k] <= free[i, k]                                            (6)
        free[i, k] = free[i - 1, k] - sent[i - 1, k] + those back since     (7), from free[1, k] = x[k]

    The goal is the calls `lost` (3); the `time` served, plus a penalty for each lost call (15); or the `fleet`
    that loses none (17).
    """
    m = pyo.ConcreteModel()
    add_vehicles(m, limits)
    add_budget(m, [m], limits)
    starts, listed = line.by_call
    pairs_of = [pairs.tolist() for pairs in np.split(listed, starts[1:-1])]
    site, back = line.site.tolist(), [list[int]() for _ in line.site]
    for pair in np.flatnonzero(line.release < line.offsets[line.site + 1]).tolist():
        back[line.release[pair]].append(pair)
    m.calls, m.pairs = pyo.Set(initialize=range(len(line.time))), pyo.Set(initialize=range(len(site)))
    m.sent = pyo.Var(m.pairs, within=pyo.Binary)
    m.free = pyo.Var(m.pairs, within=pyo.NonNegativeReals)
    m.lost = pyo.Var(m.calls, within=pyo.Binary, bounds=(0, int(goal != "fleet")))

    def balance(m: Any, q: int) -> Any:
        if q == line.offsets[site[q]]:
            return m.free[q] == m.x[site[q]]
        return m.free[q] == m.free[q - 1] - m.sent[q - 1] + sum(m.sent[p] for p in back[q])

    m.answered = pyo.Constraint(m.calls, rule=lambda m, i: m.lost[i] + sum(m.sent[q] for q in pairs_of[i]) == 1)
    m.only_if_free = pyo.Constraint(m.pairs, rule=lambda m, q: m.sent[q] <= m.free[q])
    m.balance = pyo.Constraint(m.pairs, rule=balance)
    if must_send and goal != "fleet":
        m.must_send = pyo.Constraint(
            m.calls, rule=lambda m, i: sum(m.free[q] for q in pairs_of[i]) <= (limits.fleet or 0) * (1 - m.lost[i])
        )
    lost, served = pyo.quicksum(m.lost.values()), pyo.quicksum(line.minutes[q] * m.sent[q] for q in m.pairs)
    m.least = pyo.Objective(
        expr={"lost": lost, "time": served + penalty_min * lost, "fleet": pyo.quicksum(m.x.values())}[goal]
    )
    return m
