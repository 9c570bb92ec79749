"""A line layer's one-way column."""

from collections import Counter

from sirenplan.errors import InputError
from sirenplan.files.names import key
from sirenplan.notes import Note, counted, listed, note
from sirenplan.roads.centrelines.columns import Columns, Role, Values

CLOSED = "closed"
"""Stands in place of a `oneway` tag for a line that is open in neither direction."""
_TAGS = {"forward": "yes", "backward": "-1", "both": "no", "closed": CLOSED}
"""The `oneway` tag for each choice in `roads.oneway_values`."""
_CODES = {
    "yes": "yes y true 1 + ft fromto forward with withflow positive same indirection oneway onewayft",
    "-1": "-1 - tf tofrom reverse reversed backward against againstflow negative opposite inoppositedirection onewaytf",
    "no": "no n false 0 b both bi bidirectional bothdirections bothways twoway 2way tw none alternating",
    CLOSED: "closed nv nonvehicular",
    "reversible": "reversible",
}
_PLAIN = {"": ""} | {code: tag for tag, codes in _CODES.items() for code in codes.split()}
"""Codes that mean the same in every layer, as OpenStreetMap's `oneway`; but see `_meanings` for N."""
_MOST_UNCLEAR = 0.01
"""Up to this share of the lines may have a code that is not understood."""


def _code(cell: str) -> str:
    """Reduce a cell to its letters and digits, unless a sign is what it says."""
    return cell if cell in ("-1", "+", "-") else key(cell)


def _meanings(values: Values, *, geofabrik: bool = False) -> dict[str, str]:
    """Give the `oneway` tag of each value whose meaning is clear. That of a single letter depends on the others."""
    counts: Counter[str] = Counter()
    for value, count in values.items():
        counts[_code(value)] += count
    meaning = dict(_PLAIN)
    if "b" in counts or geofabrik:
        meaning |= {"f": "yes", "t": "-1"}  # from, to, both
    elif {"w", "a"} <= counts.keys():
        meaning |= {"w": "yes", "a": "-1", "t": "no"}  # with, against, two-way
    # In Esri's scheme, FT and TF are one-way, blank or B is two-way, and N is "neither way".
    long_codes = "ft" in counts or "tf" in counts
    short_codes = "b" in counts and ("f" in counts or "t" in counts)
    two_way = counts[""] + counts["b"]
    if "n" in counts and two_way and (long_codes or short_codes):
        if counts["n"] <= two_way:
            meaning["n"] = CLOSED
        else:
            # So many streets are hardly closed, but N cannot safely be read as "no" either.
            del meaning["n"]
    return {value: meaning[_code(value)] for value in values if _code(value) in meaning}


def _holds_directions(values: Values) -> bool:
    """Tell whether nearly all values are clear, and some but not all say one-way.

    This rules out a column of the compass points before streets' names, though its N could be a no.
    """
    meaning = _meanings(values)
    unclear = sum(count for value, count in values.items() if value not in meaning)
    tags = set(meaning.values())
    some_one_way = "yes" in tags or "-1" in tags
    return unclear <= _MOST_UNCLEAR * values.total() and some_one_way and len(tags) > 1


ONEWAY = Role(
    "oneway",
    usual="oneway isoneway direction dirtravel traveldir trafdir dir flow",
    like=r"oneway|1way|(trav|traf|flow|driv).*dir|dir.*(trav|traf|flow|code)|^sens|sentido|einbahn|rijricht|μονοδρ",
    fits=_holds_directions,
    unmistakable=lambda values: {"ft", "tf"} <= {value.lower() for value in values},
    insists=r"(is)?oneway$",
)


def read_directions(columns: Columns, column: str, *, geofabrik: bool) -> tuple[list[str], list[Note]]:
    """Give each line's `oneway` tag, or CLOSED. In a `geofabrik` layer, F and T are known to be one-way."""
    cells = columns.cells(column)
    values = Counter(cells)
    given = {code.casefold(): _TAGS[word] for code, word in columns.settings.oneway_values.items()}
    meaning = _meanings(values, geofabrik=geofabrik)
    meaning |= {value: given[value.casefold()] for value in values if value.casefold() in given}

    where = f"{columns.path.name}, column {column!r}"
    notes = []
    if unclear := sorted(values.keys() - meaning.keys()):
        lines = sum(values[value] for value in unclear)
        fix = f"Say what each code means in roads.oneway_values, such as {{'{unclear[0]}': forward}}"
        if lines > _MOST_UNCLEAR * len(cells):
            raise InputError(
                f"{columns.path}, column {column!r}: the meaning of {listed(unclear)} is unclear. {fix}. The choices "
                "are forward (along the line), backward, both and closed."
            )
        text = f"{where}: {counted(lines, 'line')} with the unclear {listed(unclear)} run both ways. {fix}."
        notes.append(note("warning", text))
    if guessed_closed := [value for value, tag in meaning.items() if tag == CLOSED and value.casefold() not in given]:
        lines = sum(values[value] for value in guessed_closed)
        text = (
            f"{where}: {listed(guessed_closed)} is taken as closed in both directions, on {counted(lines, 'line')}. "
            "If it is not, set roads.oneway_values."
        )
        notes.append(note("assumed", text))
    return [meaning.get(cell, "") for cell in cells], notes
