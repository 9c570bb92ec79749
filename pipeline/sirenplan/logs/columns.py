"""Find which of a log's columns hold its times, its incident numbers and its labels."""

from collections.abc import Mapping, Sequence

import pyarrow.compute as pc

from sirenplan.errors import InputError
from sirenplan.files.cells import filled, without_missing
from sirenplan.files.names import find_column, key, words
from sirenplan.files.tables import Rows, Table
from sirenplan.logs import vocabulary
from sirenplan.logs.durations import find_durations
from sirenplan.logs.stamp_roles import names_a_trip
from sirenplan.logs.time_columns import find_call_time, find_stamp, find_time_columns
from sirenplan.logs.vocabulary import STAMP_ROLES, mentions
from sirenplan.notes import listed

_WHOLE_ID_NAMES = ("incidentid", "callid", "eventid", "incident", "αα")
_FIRST_WORDS_OF_IDS = ("id", "codigo", "numero", "αα")
_LEAST_DISTINCT_SHARE = 0.08
"""With fewer distinct values than one in about twelve rows, a column holds codes, and not incident numbers."""


def find_roles(
    table: Table, sample: Rows, given: Mapping[str, list[str]], taken: Sequence[str]
) -> dict[str, list[str]]:
    """Give the columns of each role that the table fills, but for the position.

    Parameters
    ----------
    sample
        The table's first rows.
    given
        The user's own columns by role, which win. An empty list turns a role off.
    taken
        The columns that hold the position.
    """
    free = [column for column in table.header if column not in taken]
    named = {column for columns in given.values() for column in columns}
    durations = find_durations([column for column in free if column not in named], sample)
    durations |= {role: columns for role, columns in given.items() if role in vocabulary.DURATIONS}
    # A duration such as 05:15 would pass for a time of day.
    free = [column for column in free if [column] not in durations.values()]
    time_columns = find_time_columns(free, sample)
    roles = {"time": given.get("time") or find_call_time(time_columns, free, sample)}
    if not roles["time"]:
        raise InputError(
            f"{table.source}: no column with the date of the call was found among {listed(table.header, 40)}. "
            "Name it, like `columns: {time: [Date, Time]}` under calls. For places without dates, use calls.weights."
        )
    for role in STAMP_ROLES:
        roles[role] = find_stamp(time_columns, role)
    # Engines leave the scene too. That marks a transport only in a log that knows of hospitals.
    if not (given.get("hospital") or any(map(names_a_trip, roles["transport"] + roles["hospital"]))):
        roles["transport"] = []

    timed = {column.name for column in time_columns if column.timed}
    free = [column for column in free if column not in timed]
    for role, names in vocabulary.LABELS.items():
        label = find_column(free, names)
        roles[role] = [label] if label else []
    if not (roles["station"] or given.get("unit", roles["unit"])):
        station = find_column([column for column in free if column not in named], vocabulary.ANY_STATION)
        roles["station"] = [station] if station else []
    roles |= durations
    free = [column for column in free if column not in roles["time"]]
    roles["id"] = _find_incident_number(free, sample, has_units=bool(roles["unit"]))

    for role, columns in given.items():
        if role in roles and role != "time":
            roles[role] = columns
    return {role: columns for role, columns in roles.items() if columns}


def _find_incident_number(header: Sequence[str], sample: Rows, *, has_units: bool) -> list[str]:
    """Prefer a column named for the incident's number to one with a bare name such as `id`."""
    numbered = [column for column in header if _names_a_number(column)]
    named = [column for column in numbered if mentions(column, vocabulary.INCIDENT)]
    bare = [column for column in numbered if _is_bare_name(column)]
    for column in named + bare:
        text = without_missing(sample[column])
        values = text.filter(filled(text))
        distinct_values = len(pc.unique(values))
        if len(values) < 0.5 * len(text) or distinct_values < _LEAST_DISTINCT_SHARE * len(values):
            continue
        # Beside a unit column, a bare `id` that never repeats may count rows, and not incidents.
        may_count_rows = column not in named and has_units and distinct_values == len(values)
        if not may_count_rows:
            return [column]
    return []


def _names_a_number(column: str) -> bool:
    if mentions(column, vocabulary.NOT_AN_ID):
        return False
    return mentions(column, vocabulary.NUMBER) or "#" in column or key(column) in _WHOLE_ID_NAMES


def _is_bare_name(column: str) -> bool:
    parts = words(column)
    if not parts:
        return False
    return len(parts) == 1 or parts[0] in _FIRST_WORDS_OF_IDS
