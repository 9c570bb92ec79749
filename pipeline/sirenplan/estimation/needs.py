"""Count the vehicles that a log's calls got, and tell the runs that they needed from the further ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.estimation.call_figures import LoggedClass
from sirenplan.estimation.lengths import DECIMALS
from sirenplan.model.arrays import Bools, Ints
from sirenplan.notes import Note, note

_MOST_SENT = 30


def class_needs(city: City, runs: pd.DataFrame, classes: Sequence[LoggedClass], notes: list[Note]) -> Ints:
    """Give the vehicles that a call needs, as classes x types.

    A judged class needs what the config says, or else what most of its calls got. Without `classes` it needs one
    vehicle. Other work needs only what every one of its incidents got, so that the rest is counted as it was sent.
    """
    types = city.type_names
    needs = np.zeros((len(classes), len(types)), np.int64)
    from_log = []
    for index, each in enumerate(classes):
        own = runs[runs["call_class"] == index]
        if not each.judged:
            needs[index] = vehicles_by_call(own, len(types)).min(axis=0)
        elif not city.classes:
            needs[index, 0] = 1
        elif stated := city.classes[each.name].needs:
            needs[index] = [stated.get(name, 0) for name in types]
            notes += _beyond_the_log(each.name, needs[index], usual_vehicles(own, len(types)), types)
        else:
            needs[index] = usual_vehicles(own, len(types))
            if not needs[index].any():
                needs[index, vehicles_by_call(own, len(types)).sum(axis=0).argmax()] = 1
            from_log.append(f"{each.name} {_in_words(needs[index], types)}")
    if from_log and (len(types) > 1 or needs[: len(city.classes)].max() > 1):
        text = f"Each class is taken to need what most of its calls got: {'; '.join(from_log)} (classes.NAME.needs)."
        notes.append(note("info", text))
    return needs


def _beyond_the_log(name: str, stated: Ints, usual: Ints, types: Sequence[str]) -> list[Note]:
    if (stated <= usual).all():
        return []
    text = (
        f"classes.{name}.needs is {_in_words(stated, types)}, but most of its calls got {_in_words(usual, types)}. The "
        "results are for sending all that it needs, so they will differ from the log."
    )
    return [note("warning", text)]


def _in_words(counts: Ints, types: Sequence[str]) -> str:
    return "{" + ", ".join(f"{name}: {count}" for name, count in zip(types, counts, strict=True) if count) + "}"


def vehicles_by_call(runs: pd.DataFrame, types: int) -> Ints:
    """Count some runs by call (rows) and type."""
    call, incidents = pd.factorize(runs["incident"])
    cells = call * types + runs["vehicle_type"].to_numpy()
    return np.bincount(cells, minlength=len(incidents) * types).reshape(-1, types)


def usual_vehicles(runs: pd.DataFrame, types: int) -> Ints:
    """Give for each type the most vehicles that over half of a class's calls got.

    Only vehicles that arrived count, if the log shows arrivals. One that was cancelled was not needed.
    """
    arrived = runs[runs["on_scene"].notna()]
    counts = vehicles_by_call(arrived if len(arrived) else runs, types)
    if not len(counts):
        return np.zeros(types, np.int64)
    return np.sort(counts, axis=0)[(len(counts) - 1) // 2]


def sent_shares(sent: Ints) -> list[float]:
    """Give the shares of calls to which no vehicle was sent, one, two and so on."""
    return (np.bincount(sent.clip(max=_MOST_SENT)) / len(sent)).round(DECIMALS + 1).tolist()


def is_needed(runs: pd.DataFrame, needs: Ints) -> Bools:
    """Mark the first runs of each type to reach each call, as many as it needs. `needs` is classes x types."""
    by_arrival = runs[["incident", "call_class", "vehicle_type"]].iloc[
        np.argsort(runs["on_scene"].to_numpy(), kind="stable")
    ]
    place = by_arrival.groupby(["incident", "call_class", "vehicle_type"]).cumcount().reindex(runs.index)
    return place.to_numpy() < needs[runs["call_class"].to_numpy(), runs["vehicle_type"].to_numpy()]
