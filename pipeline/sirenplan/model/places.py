"""The places of a scenario: where vehicles may wait, where patients are taken, and where calls are counted."""

from dataclasses import dataclass

from sirenplan.model.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Places:
    """Named places. `xy` has a row for each, in the scenario's CRS; a scenario without a map has none."""

    names: tuple[str, ...] = ()
    xy: Floats | None = None

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sites(Places):
    """Today's stations, and the candidates for new ones.

    Parameters
    ----------
    cost
        What it costs to use each site at all, if that is known for all.
    capacity
        The most vehicles that each holds.
    """

    cost: Floats | None = None
    capacity: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Zones(Places):
    """Areas whose calls are treated as coming from one point. `outlines` holds each one's shape as WKB."""

    outlines: tuple[bytes, ...] = ()
