"""Lay a fleet out for the kernel once, and play requests on it many times."""

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.absence import draw_breakdowns
from sirenplan.evaluation.simulation.kernel import Roster, play
from sirenplan.evaluation.simulation.moving import new_redeployer
from sirenplan.evaluation.simulation.posting import new_poster
from sirenplan.evaluation.simulation.requests import Requests
from sirenplan.evaluation.simulation.state import NOBODY, ROUTE_STEPS, Queue, Roads, Runs, Service, Units
from sirenplan.evaluation.simulation.world import Cycle, Fleet
from sirenplan.model.arrays import Floats, Ints, separate_parts
from sirenplan.model.policy import Policy, Posting

_BEYOND_LAST_CALL = 1.1
"""Breakdowns are drawn for this many times the time of the last request, since a queue outlasts it."""


class Player:
    """One fleet, ready to be played."""

    def __init__(self, fleet: Fleet, cycle: Cycle) -> None:
        self.fleet = fleet
        self._slot = cycle.slot
        self._roster = fleet.roster
        self._service = _service(fleet)
        self._roads = _roads(fleet, cycle)
        reaches = np.isfinite(fleet.rank)
        self._in_parts = fleet.queue and not reaches.all()
        parts = separate_parts(reaches) if self._in_parts else []
        if parts is None:
            raise InputError("With a queue, every vehicle must be able to answer every call of its part of the roads.")
        self._parts = parts

    def play(self, requests: Requests, rng: np.random.Generator) -> Runs:
        """Dispatch the requests. `rng` draws the breakdowns."""
        if not self._in_parts:
            return self._dispatch(requests, self._roster, rng)
        # Each part of the roads has its own queue, so each is played alone. Requests in none are lost.
        runs = _all_lost(requests)
        for posts, points in self._parts:
            is_own = np.isin(np.arange(self._roster.shape[1]), posts)
            own = np.flatnonzero(np.isin(requests.point, points))
            own_runs = self._dispatch(Requests._make(column[own] for column in requests), self._roster * is_own, rng)
            for column, own_column in zip(runs, own_runs, strict=True):
                column[own] = own_column
        return runs

    def _dispatch(self, requests: Requests, wanted: Ints, rng: np.random.Generator) -> Runs:
        runs = _all_lost(requests)
        if not (len(requests.time) and wanted.any()):
            return runs
        start = requests.time[0]
        roster = Roster(wanted, _until_change(wanted), first_slot=int(start // self._slot))
        units = self._units(roster, start, _BEYOND_LAST_CALL * requests.time[-1], rng)
        lines = requests.priority.max() + 1
        queue = Queue(np.full(lines, NOBODY), np.full(lines, NOBODY), np.full(len(requests.time), NOBODY))
        offers = np.empty(len(units.post), np.int64)
        policy = self.fleet.policy
        redeployer = new_redeployer(policy, len(units.post)) if isinstance(policy, Policy) else None
        poster = new_poster(policy, len(units.post)) if isinstance(policy, Posting) else None
        play(requests, self._service, roster, units, self._roads, queue, offers, redeployer, poster, runs)
        return runs

    def _units(self, roster: Roster, start: float, horizon: float, rng: np.random.Generator) -> Units:
        """Make as many units as are ever on duty at once. Those of the first slot are free, at their posts."""
        count = int(roster.wanted.sum(axis=1).max())
        by_post = roster.wanted[roster.first_slot % len(roster.wanted)]
        first_posts = np.repeat(np.arange(len(by_post)), by_post)
        post = np.pad(first_posts, (0, count - len(first_posts)))
        breakdowns = draw_breakdowns(self.fleet, count, horizon, rng)
        return Units(
            post=post,
            on_duty=np.arange(count) < len(first_posts),
            since=np.full(count, start),
            busy=np.zeros(count, dtype=bool),
            wake=breakdowns.starts[breakdowns.first],
            place=post.copy(),
            left=np.full(count, -np.inf),
            arrives=np.full(count, -np.inf),
            spell=breakdowns.first,
            spell_starts=breakdowns.starts,
            spell_ends=breakdowns.ends,
            held=np.zeros(len(by_post), np.int64),
        )


def _all_lost(requests: Requests) -> Runs:
    count = len(requests.time)
    return Runs(
        post=np.full(count, NOBODY),
        start=requests.time.copy(),
        turnout=np.zeros(count),
        drive=np.zeros(count),
        end=requests.time.copy(),
        all_busy=np.zeros(count, dtype=bool),
        moves=np.zeros(count, np.int64),
    )


def _until_change(wanted: Ints) -> Ints:
    """Count the slots from each to the next that has another roster. The cycle's start always counts as a change."""
    slots = np.arange(len(wanted))
    changes = np.r_[np.flatnonzero(np.diff(wanted, axis=0).any(axis=1)) + 1, len(wanted)]
    return changes[np.searchsorted(changes, slots, side="right")] - slots


def _by_point(matrix: Floats | float) -> Floats:
    """Turn posts x points round, so that all that one request needs lies together in memory."""
    return np.array(np.swapaxes(np.atleast_2d(matrix), -1, -2), dtype=np.float64, order="C")


def _service(fleet: Fleet) -> Service:
    return Service(
        rank=_by_point(fleet.rank),
        travel=_by_point(fleet.travel),
        whereabouts_total=np.zeros((0, 0)) if fleet.whereabouts is None else np.cumsum(fleet.whereabouts, axis=1),
        scene=_by_point(np.array(fleet.scene, ndmin=3)),
        to_hospital=_by_point(fleet.to_hospital),
        back=_by_point(fleet.back),
        back_from_hospital=_by_point(fleet.back_from_hospital),
        travel_in_service=float(fleet.travel_in_service),
        longest=float(fleet.longest),
        roams=fleet.roams,
        queue=fleet.queue,
        soonest=fleet.soonest,
    )


def _roads(fleet: Fleet, cycle: Cycle) -> Roads:
    posts = len(fleet.rank)
    between = fleet.between_posts
    if between is None:
        # A policy's moves must take time, or it would gain by leaping from post to post.
        between = fleet.policy.between_min if fleet.policy else np.zeros((posts, posts))
    to_points = np.zeros((0, 0), np.float32)
    at_scene = at_hospital = np.zeros(0, np.int64)
    if waypoints := fleet.waypoints:
        between = np.block([[between, waypoints.from_sites_min], [waypoints.to_sites_min, waypoints.between_min]])
        to_points = waypoints.to_points
        at_scene = waypoints.at_scene
        at_hospital = waypoints.at_hospital
    return Roads(
        from_places=np.array(between, dtype=np.float64, order="C"),
        to_posts=np.array(between[:, :posts].T, dtype=np.float64, order="C"),
        pace_by_slot=fleet.return_pace * cycle.pace_by_slot,
        slot=float(cycle.slot),
        route=np.full((len(between), posts, ROUTE_STEPS), NOBODY, np.int16),
        to_points=to_points,
        at_scene=at_scene,
        at_hospital=at_hospital,
    )
