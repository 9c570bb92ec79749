"""Look up the boundary of `area.place` in Nominatim, once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from sirenplan.config.area import Roads
from sirenplan.errors import InputError
from sirenplan.files.store import read_json, write_json
from sirenplan.notes import Note, listed, note
from sirenplan.roads.crs import area_km2
from sirenplan.roads.snapshots import digest

_SETTLEMENTS = ("boundary", "place")
"""The OpenStreetMap keys of towns, districts and regions."""
_LEAST_SETTLEMENT_KM2 = 0.05
_LEAST_SITE_KM2 = 1.0
"""A match that is no town or region must be as large as an airport or a campus to be meant as a study area."""
_MOST_MATCHES = 20
_ADVICE = "Add the region and country, or give area.bbox or area.file."


@dataclass(frozen=True)
class Match:
    """What a name was found to mean. `category` and `kind` are its OpenStreetMap key and value, where known."""

    name: str
    boundary: BaseGeometry
    category: str = ""
    kind: str = ""

    @property
    def is_settlement(self) -> bool:
        """Whether it is a town, a district, a region or the like."""
        return self.category in (*_SETTLEMENTS, "")

    @property
    def could_be_area(self) -> bool:
        """Whether a fleet could be planned for it."""
        least_km2 = _LEAST_SETTLEMENT_KM2 if self.is_settlement else _LEAST_SITE_KM2
        return self.category != "building" and area_km2(self.boundary) >= least_km2

    def __str__(self) -> str:
        size = _size_words(area_km2(self.boundary))
        if self.category:
            return f"{self.name} ({self.category}={self.kind}, {size})"
        return f"{self.name} ({size})"

    def note(self, asked: str) -> Note:
        """Say what was matched."""
        text = f"The study area is {self}, which matched {asked!r}."
        if self.is_settlement:
            return note("info", text)
        return note("warning", f"{text} It is no town: check it.")


def _size_words(km2: float) -> str:
    if not km2:
        return "no boundary"
    return f"{km2:,.0f} km²" if km2 >= 10 else f"{km2:.2g} km²"


def find_place(
    name: str, settings: Roads, folders: Sequence[Path], *, refresh: bool, tell: Callable[[str], None]
) -> Match:
    """Give a place's boundary from an earlier answer in any of the folders, or ask, and keep it in the first."""
    file = f"place-{digest(name)}.json"
    path = next((folder / file for folder in folders if (folder / file).exists()), None)
    if path and not refresh:
        # An earlier release may have stored a match that today's rules refuse.
        return _best([_load_match(path)], name)
    match = _best(_ask(name, settings, tell), name)
    _store_match(folders[0] / file, match, name)
    return match


def _store_match(path: Path, match: Match, asked: str) -> None:
    about = {"asked": asked, "found": match.name, "category": match.category, "kind": match.kind}
    write_json(path, {**about, "boundary": match.boundary.wkt})


def _load_match(path: Path) -> Match:
    stored = read_json(path)
    wkt: str = stored["boundary"]
    boundary = shapely.make_valid(shapely.from_wkt(wkt))
    return Match(stored["found"], boundary, stored.get("category", ""), stored.get("kind", ""))


def _ask(name: str, settings: Roads, tell: Callable[[str], None]) -> list[Match]:
    from sirenplan.roads.client import Client

    client = Client(settings.nominatim_url.rstrip("/"), settings, tell)
    reply = client.ask("search", params={"q": name, "format": "json", "polygon_geojson": 1, "limit": _MOST_MATCHES})
    try:
        return [
            Match(
                name=str(found.get("display_name", name)),
                boundary=shapely.make_valid(shape(found["geojson"])) if "geojson" in found else shapely.Point(),
                category=str(found.get("class") or found.get("category") or ""),
                kind=str(found.get("type", "")),
            )
            for found in reply
        ]
    except (AttributeError, KeyError, TypeError, ValueError, ShapelyError):
        raise client.failure("its reply is no list of places") from None


def _best(matches: list[Match], name: str) -> Match:
    """Take the first settlement with a boundary. A large site will do only if the name means no settlement."""
    settlements = [match for match in matches if match.is_settlement]
    for match in settlements or matches:
        if match.could_be_area:
            return match
    if not matches:
        raise InputError(f"area.place: OpenStreetMap has no boundary for {name!r}. {_ADVICE}")
    raise InputError(
        f"area.place: OpenStreetMap has no boundary of a town for {name!r}. It matched only a building, a small site "
        f"or a point: {listed(matches, 3)}. {_ADVICE}"
    )
