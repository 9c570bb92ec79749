"""Read the order of the queue off a log: who overtook whom while waiting, or else who drives quicker."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.config.congestion import MOST_PRIORITIES
from sirenplan.estimation.handling import LONGEST_HANDLING_MIN
from sirenplan.estimation.lengths import DECIMALS
from sirenplan.estimation.runs import alert_s
from sirenplan.notes import Note, note

_CLEARLY_LATER_S = 60.0
_LEAST_CHANCES = 10
_MOST_WAITS = 5000
"""The latest so many waits are evidence enough."""
_CLEAR_LEAD = 0.25
"""One kind of call goes first if it takes this much larger a share of its chances to overtake than the other does."""
_CLEARLY_QUICKER = 1.1


class Place(NamedTuple):
    """A class's place in the queue, as `FittedClass` holds it."""

    priority: int
    priority_shares: list[float]
    priority_labels: dict[str, int]


@dataclass(frozen=True)
class _Kind:
    """Calls that queue alike: those of the judged class with one priority `label`, or a class that is not judged."""

    call_class: int
    label: str | None
    runs: pd.DataFrame
    pace: float


def queue_places(runs: pd.DataFrame, paces: Sequence[float], *, others_last: bool) -> list[Place]:
    """Order the priority labels of the first class, which alone is judged, and the other classes.

    Parameters
    ----------
    runs
        In the order of their alerts, with `found_free`.
    paces
        Each class's factor on drive times.
    others_last
        Whether the other classes come last, whatever the log shows.
    """
    first_sent = runs.drop_duplicates(["incident", "call_class", "vehicle_type"])
    calls = first_sent[first_sent["call_class"] == 0]
    labels = calls.drop_duplicates("incident")["priority"].value_counts().head(MOST_PRIORITIES)
    kinds = [_Kind(0, str(label), calls[calls["priority"] == label], paces[0]) for label in labels.index]
    others = range(1, len(paces))
    kinds += [_Kind(index, None, first_sent[first_sent["call_class"] == index], paces[index]) for index in others]

    kinds_ahead = np.zeros(len(kinds), np.int64)
    for one, other in combinations(range(len(kinds)), 2):
        lead = _lead(kinds[one], kinds[other], others_last=others_last)
        if lead:
            kinds_ahead[other if lead > 0 else one] += 1
    _, rank = np.unique(kinds_ahead, return_inverse=True)

    first = int(rank[: len(labels)].min())
    own_rank = rank[: len(labels)] - first
    judged = Place(first, [], {})
    if own_rank.any():
        shares = np.bincount(own_rank, labels.to_numpy()) / labels.sum()
        judged = Place(
            first, shares.round(DECIMALS + 1).tolist(), dict(zip(labels.index, own_rank.tolist(), strict=True))
        )
    return [judged, *(Place(int(each), [], {}) for each in rank[len(labels) :])]


def order_warnings(city: City, runs: pd.DataFrame) -> list[Note]:
    """Warn where the config serves one class before another, and the log shows that today's dispatchers do not."""
    if city.service.queue == "none":
        return []
    first_sent = runs.drop_duplicates(["incident", "call_class", "vehicle_type"])
    names = list(city.class_services())
    priorities = city.class_priorities()
    notes = []
    for ahead, behind in permutations(range(len(names)), 2):
        if priorities[ahead] >= priorities[behind]:
            continue
        lead = _lead_by_overtaking(*(first_sent[first_sent["call_class"] == index] for index in (ahead, behind)))
        if lead is None or lead > 0:
            continue
        if lead < 0:
            seen = f"{names[behind]} went first"
            advice = f"list {names[behind]} first"
        else:
            seen = "they went in order of arrival"
            advice = "give both the same `priority`"
        text = (
            f"classes: waiting calls of {names[ahead]} are served before those of {names[behind]}, but in the log "
            f"{seen}. To model the service as it runs today, {advice}."
        )
        notes.append(note("warning", text))
    return notes


def _lead(one: _Kind, other: _Kind, *, others_last: bool) -> int:
    """Give 1 if one kind goes before the other, -1 if after it, and 0 if they go in order of arrival."""
    judged_first = int(one.call_class == 0 and other.call_class != 0)
    if judged_first and others_last:
        return 1
    by_overtaking = _lead_by_overtaking(one.runs, other.runs)
    if by_overtaking is not None:
        return by_overtaking
    if max(one.pace, other.pace) > _CLEARLY_QUICKER * min(one.pace, other.pace):
        return 1 if one.pace < other.pace else -1
    return judged_first


def _lead_by_overtaking(one: pd.DataFrame, other: pd.DataFrame) -> int | None:
    """Answer as `_lead` does, or give None if the log does not tell."""
    forward = _overtaking_share(one, other)
    backward = _overtaking_share(other, one)
    if forward is not None and backward is not None:
        if abs(forward - backward) > _CLEAR_LEAD:
            return 1 if forward > backward else -1
        return 0 if max(forward, backward) < 0.5 else None
    # Calls that go first may wait too seldom to be overtaken.
    if (forward or 0) > 0.5:
        return 1
    return -1 if (backward or 0) > 0.5 else None


def _overtaking_share(later: pd.DataFrame, earlier: pd.DataFrame) -> float | None:
    """Of the `later` calls that came while an `earlier` one waited for the same type, give the share sent first."""
    overtook = []
    waited = ~earlier["found_free"] & (alert_s(earlier) - earlier["time"] <= 60 * LONGEST_HANDLING_MIN)
    for vehicle_type, all_waiting in earlier[waited].groupby("vehicle_type"):
        waiting = all_waiting.tail(_MOST_WAITS)
        rivals = later[later["vehicle_type"] == vehicle_type].sort_values("time")
        came, sent = rivals["time"].to_numpy(), alert_s(rivals)
        waited_until = alert_s(waiting)
        starts = np.searchsorted(came, waiting["time"].to_numpy() + _CLEARLY_LATER_S)
        stops = np.searchsorted(came, waited_until - _CLEARLY_LATER_S)
        overtook += [sent[start:stop] < until for start, stop, until in zip(starts, stops, waited_until, strict=True)]
    chances = sum(map(len, overtook))
    return float(np.concatenate(overtook).mean()) if chances >= _LEAST_CHANCES else None
