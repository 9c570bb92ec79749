"""A plan's vehicles by type and site, and the columns that count them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sirenplan.export.catalogue import Layer
from sirenplan.model.arrays import Bools, Ints
from sirenplan.model.scenario import Scenario

STATION, POST, ASSUMED_POST = "station", "post", "assumed post"
"""The values of the column `kind`. Only roaming vehicles wait at a post, and no log shows where today's do."""

_TAKEN = frozenset(
    {
        *("fid", "geom", "geometry", "plan", "lon", "lat", "name", "kind", "period", "post_km", "direction"),
        *("vehicles", "vehicles_today", "workload", "calls_per_hour", "travel_min", "out_of_district"),
        *("demand", "travel_times", "roads", "status"),
    }
)
"""The other columns of a plan's stations. A GeoPackage's names ignore case."""


def type_column(type_name: str) -> str:
    """Name the column that counts a type at each station: the type's own name, unless another column has that."""
    return f"vehicles_{type_name}" if type_name.casefold() in _TAKEN else type_name


@dataclass(frozen=True, eq=False, kw_only=True)
class Posts:
    """Where a plan's vehicles wait, when most are on duty.

    Parameters
    ----------
    by_type
        Each type's count at each site.
    lead
        The type whose drives and districts the maps show.
    roaming
        The types that have no station of their own.
    is_today
        Whether these are today's vehicles, so that the posts of the roaming ones are assumed.
    """

    by_type: Mapping[str, Ints]
    lead: str
    roaming: frozenset[str] = frozenset()
    is_today: bool = False

    @classmethod
    def of(cls, scenario: Scenario, by_type: Mapping[str, Ints], *, is_today: bool) -> "Posts":
        """Give the posts of some of a scenario's types."""
        lead = scenario.type_names[scenario.lead.vehicle_type]
        return cls(
            by_type=by_type,
            lead=lead if lead in by_type else next(iter(by_type)),
            roaming=frozenset(each.name for each in scenario.vehicles if each.roams and each.name in by_type),
            is_today=is_today,
        )

    @property
    def of_lead(self) -> Ints:
        """The lead type's count at each site."""
        return self.by_type[self.lead]

    @property
    def total(self) -> Ints:
        """The vehicles of all types at each site."""
        return np.sum(list(self.by_type.values()), axis=0)

    @property
    def stationed(self) -> dict[str, Ints]:
        """The counts of the types that do not roam."""
        return {name: counts for name, counts in self.by_type.items() if name not in self.roaming}

    @property
    def several_types(self) -> tuple[str, ...]:
        """The types' names, if there is more than one."""
        return tuple(self.by_type) if len(self.by_type) > 1 else ()

    def columns(self) -> dict[str, Ints]:
        """Give `vehicles`, and with several types a column for each, as a stations file has them."""
        return {"vehicles": self.total} | {type_column(name): self.by_type[name] for name in self.several_types}

    def kinds(self) -> list[str]:
        """Say what each site is to the plan, if it has vehicles."""
        has_station: Bools = sum(self.stationed.values(), np.zeros_like(self.total)) > 0
        post = ASSUMED_POST if self.is_today else POST
        return [STATION if each else post for each in has_station]


def stationed_today(scenario: Scenario) -> dict[str, Ints]:
    """Give today's count at each site, for each type that has stations."""
    today = scenario.today
    if today is None:
        return {}
    types = scenario.vehicles[: len(today.counts)]
    return {each.name: today.largest(index) for index, each in enumerate(types) if not each.roams}


def today_columns(scenario: Scenario) -> dict[str, Ints]:
    """Give `vehicles_today`, and with several types a column for each. Assumed posts have none."""
    by_type = stationed_today(scenario)
    columns = {"vehicles_today": sum(by_type.values(), np.zeros(len(scenario.sites), np.int64))}
    if len(scenario.vehicles) > 1:
        columns |= {f"vehicles_today_{name}": counts for name, counts in by_type.items()}
    return columns


class TypeAtStation(NamedTuple):
    """One type's vehicles at a station, and their busy share, or NaN. The only type of a plan has no name here."""

    type_index: int
    name: str
    vehicles: int
    workload: float


class Station(NamedTuple):
    """A row of a plan's layer of stations, for the pictures. `fleet` has the types that are there."""

    name: str
    kind: str
    fleet: list[TypeAtStation]

    @property
    def is_post(self) -> bool:
        """Whether only roaming vehicles wait there."""
        return self.kind != STATION

    @property
    def label(self) -> str:
        """Its name, which says if it is no station."""
        return f"{self.name} ({self.kind})" if self.is_post else self.name


def stations_of(layer: Layer) -> list[Station]:
    """Read a plan's layer of stations."""
    columns = {name: (type_column(name), f"workload_{name}") for name in layer.types} or {"": ("vehicles", "workload")}
    stations = []
    for row in layer.frame.to_dict("records"):
        fleet = [
            TypeAtStation(index, name, row[count], row[workload])
            for index, (name, (count, workload)) in enumerate(columns.items())
            if row[count]
        ]
        stations.append(Station(row["name"], row.get("kind", STATION), fleet))
    return stations
