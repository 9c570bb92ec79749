"""Read the planner's own districts: their names, shapes and people."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from sirenplan.config.districts import DistrictLayer
from sirenplan.errors import InputError
from sirenplan.files.cells import cell_text, filled, numbers, plain_digits, tidy, without_missing
from sirenplan.files.layers import Shapes, has_shape, read_layer, valid_polygons
from sirenplan.files.names import find_column, key, require_column, words
from sirenplan.model.arrays import Floats, Ints
from sirenplan.notes import Note, counted, listed, note

_KINDS = """district ward neighbourhood neighborhood nhood borough municipality parish suburb community quarter tract
    δημοσ συνοικια حي distrito barrio comuna municipio bairro freguesia quartier commune bezirk stadtteil gemeinde"""
_NAME_WORDS = "name nm naam nombre nome nom bezeichnung label title ονομα ονομασια اسم"
_CODES = "zone zonename code geoid zoneid id"
_PEOPLE_WORDS = """population pop totpop poptotal totalpop poptot residents inhabitants people persons
    πληθυσμοσ plithismos سكان poblacion habitantes populacao habitants einwohner"""
_BESIDE_PEOPLE = {"total", "tot", "all", "est", "estimate", "resident", "usual", "census", "count", "sum", "عدد"}
"""A column that has any other word beside one of `_PEOPLE_WORDS` may be a density, or count only some of the people."""
_GROUPS_OF_THOUSANDS = r"[1-9]\d{0,2}([.,' ’]\d{3})+"


@dataclass(frozen=True, eq=False)
class DistrictShapes:
    """One entry for each district, in the order of the file. A `population` that is not given is NaN."""

    names: list[str]
    shapes: Shapes
    population: Floats | None

    def holding(self, xy: Floats) -> Ints:
        """Give each point its district, or the number of districts if it is in none.

        Where districts overlap, the smallest counts, so that one which is drawn on top of another keeps its calls.
        """
        smallest_first = np.argsort(shapely.area(self.shapes), kind="stable")
        rank, point = _tree_of(xy).query(self.shapes[smallest_first], "intersects")
        least_rank = np.full(len(xy), len(self.names))
        np.minimum.at(least_rank, point, rank)
        return np.append(smallest_first, len(self.names))[least_rank]

    def depth(self, xy: Floats) -> Ints:
        """Count the districts that each point is inside. A point on a border is inside neither."""
        _, point = _tree_of(xy).query(self.shapes, "contains")
        return np.bincount(point, minlength=len(xy))


def _tree_of(xy: Floats) -> shapely.STRtree:
    return shapely.STRtree(np.asarray(shapely.points(xy)))


def read_districts(settings: DistrictLayer, crs: str, notes: list[Note]) -> DistrictShapes:
    """Read the districts into the metric `crs`. Rows with the same name are the parts of one."""
    assert settings.file
    frame = read_layer(settings.file, ("Polygon",), layer=settings.layer, crs=settings.crs, setting="districts.layer")
    is_area = has_shape(frame, "Polygon")
    if not is_area.all():
        rows = listed(frame.index[~is_area] + 1)
        text = (
            f"Of the districts, {counted(int((~is_area).sum()), 'row')} without a polygon had to be left out: {rows}."
        )
        notes.append(note("warning", text))
    frame = frame[is_area]
    table = pd.DataFrame(frame.drop(columns="geometry"))
    name_column = _name_column(table, settings)
    people_column = _people_column(list(table.columns), settings)
    given = _cells(table[name_column]).to_pylist() if name_column else [""] * len(table)
    names = [name or f"unnamed {row + 1}" for name, row in zip(given, frame.index, strict=True)]
    people = _people(table[people_column], names, settings, notes) if people_column else None

    named_by = f"named by the column {name_column}" if name_column else "numbered, for want of districts.name_column"
    counted_by = (
        f"their people are in {people_column}" if people is not None else "no districts.population_column is used"
    )
    notes.append(note("info", f"The districts of {settings.file.name} are {named_by}, and {counted_by}."))
    return _merged(names, valid_polygons(frame.to_crs(crs).geometry), people, notes)


def _cells(column: pd.Series) -> pa.Array:
    return without_missing(tidy(pa.array([cell_text(value) for value in column.tolist()], pa.string())))


def _name_column(table: pd.DataFrame, settings: DistrictLayer) -> str | None:
    """Choose among the columns that sound like names the one that tells most rows apart; failing those, a code."""
    header = list(table.columns)
    if settings.name_column:
        return require_column(header, settings.name_column, str(settings.file), "districts.name_column")
    name_words = set(map(key, _NAME_WORDS.split()))
    kinds = set(map(key, _KINDS.split()))
    texts = [column for column in header if not pd.api.types.is_numeric_dtype(table[column])]
    names = [column for column in texts if name_words & set(words(column)) or key(column).endswith("name")]
    of_a_kind = [column for column in header if key(column) in kinds]
    if likely := names + [column for column in of_a_kind if column in texts]:
        # A layer of wards often names each one's borough too.
        return max(likely, key=lambda column: table[column].nunique())
    fallbacks = [*of_a_kind, *texts, find_column(header, _CODES)]
    return next((column for column in fallbacks if column and table[column].nunique() == len(table)), None)


def _people_column(header: list[str], settings: DistrictLayer) -> str | None:
    """Find a column such as `population` or `POP_2021`. Of several years, take the latest."""
    if settings.population_column:
        return require_column(header, settings.population_column, str(settings.file), "districts.population_column")
    people_words = set(map(key, _PEOPLE_WORDS.split()))
    year_of = {}
    for column in header:
        digits = [word for word in words(column) if word.isdigit()]
        rest = [word for word in words(column) if not word.isdigit() and word not in _BESIDE_PEOPLE]
        # Other numbers are ages, as in POP_65 and POP_0_14.
        is_year = len(digits) == 1 and re.fullmatch(r"(19\d|20\d|[012])\d", digits[0])
        if "".join(rest) in people_words and (is_year or not digits):
            year_of[column] = int(digits[0]) if digits else np.inf
    return max(year_of, key=year_of.__getitem__, default=None)


def _people(column: pd.Series, names: Sequence[str], settings: DistrictLayer, notes: list[Note]) -> Floats | None:
    """Read the people in each row. A column that was only detected, and holds something else, is passed over."""
    cells = plain_digits(_cells(column))
    if not pd.api.types.is_numeric_dtype(column):
        # People are whole, so in 12.345 or 12,345 the mark can only be that of thousands.
        texts = [re.sub(r"\D", "", x) if re.fullmatch(_GROUPS_OF_THOUSANDS, x) else x for x in cells.to_pylist()]
        cells = pa.array(texts, pa.string())
    people = numbers(cells)
    wrong = np.flatnonzero(filled(cells) & ~(np.isfinite(people) & (people >= 0)))
    if not len(wrong):
        return people if np.isfinite(people).any() else None
    fault = f"the column {column.name} has {cells[int(wrong[0])].as_py()!r} for {names[wrong[0]]}"
    if settings.population_column:
        raise InputError(f"{settings.file}: {fault}, which is no number of people. Correct it, or leave it empty.")
    notes.append(note("warning", f"The districts' people are not counted, since {fault}."))
    return None


def _merged(names: Sequence[str], shapes: Shapes, people: Floats | None, notes: list[Note]) -> DistrictShapes:
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows_of.setdefault(name, []).append(row)
    if repeated := [name for name, rows in rows_of.items() if len(rows) > 1]:
        text = f"Rows with the same name are taken as the parts of one district: {listed(repeated)}."
        if people is not None:
            text += " Their people are added up, unless every part has the same number, which is then the whole's."
        notes.append(note("assumed", f"{text} To keep them apart, give another districts.name_column."))
    return DistrictShapes(
        names=list(rows_of),
        shapes=np.array([shapely.union_all(shapes[rows]) for rows in rows_of.values()], dtype=object),
        population=None if people is None else np.array([_whole(people[rows]) for rows in rows_of.values()]),
    )


def _whole(parts: Floats) -> float:
    """Give a district's people from its rows'. Splitting a shape in a GIS copies its number to every part."""
    known = parts[np.isfinite(parts)]
    if not len(known):
        return np.nan
    return float(known.sum() if np.ptp(known) else known[0])
