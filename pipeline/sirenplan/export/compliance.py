"""A compliance table in rows and in words, for the terminal, the printed page and the workbook alike."""

from typing import NamedTuple

from sirenplan.model.policy import Posting
from sirenplan.notes import Note, note
from sirenplan.records.policies import StoredPolicy

RULES = (
    "Count the free vehicles, those on their way to a post too. Hold the posts of that row, and of all rows above it.",
    "When a vehicle is called away from any but the last post held, the one at that last post takes its place.",
    "When a vehicle clears and no call is waiting, it goes to the post of the next row.",
)


class TableRow(NamedTuple):
    """The posts to `hold` with so many `free` vehicles. The last is the `post` that this row adds, at `lon`, `lat`."""

    free: int
    post: str
    lon: float
    lat: float
    hold: list[str]


def table_rows(stored: StoredPolicy) -> list[TableRow]:
    """Give a row for each number of free vehicles, from one. A policy without a table has none."""
    if not isinstance(stored.policy, Posting):
        return []
    sites = stored.policy.sites[stored.policy.table]
    names = [stored.site_names[site] for site in sites]
    return [
        TableRow(free=free, post=names[free - 1], lon=lon, lat=lat, hold=names[:free])
        for free, (lon, lat) in enumerate(stored.site_degrees[sites].round(5).tolist(), 1)
    ]


def basis_notes(stored: StoredPolicy) -> list[Note]:
    """Say what a policy rests on."""
    notes = []
    if stored.synthetic:
        notes.append(note("synthetic", "The model's demand is synthetic."))
    if stored.fallback_roads:
        notes.append(note("warning", "The model's roads are from roads.fallback."))
    if stored.drives_assumed:
        notes.append(note("assumed", "The model's drive times are assumed, and not fitted to a log."))
    return notes
