"""The error of the zoning that is used: on a reference plan, and on each plan that is evaluated.

It is measured on open roads, as the zones were chosen.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sirenplan.demand.aggregation import Errors, OptimalityErrors, OverallErrors, ZoneErrors
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.planning.zoning import ZoningStudy
from sirenplan.roads.network import Spots


@dataclass(frozen=True, kw_only=True)
class ZoningError:
    """The error on a reference plan.

    Parameters
    ----------
    reference
        That plan, in words.
    bound_min
        A bound on the error in the mean drive of any plan.
    """

    reference: str
    overall: OverallErrors
    optimality: OptimalityErrors
    bound_min: float


@dataclass(frozen=True, eq=False)
class ErrorsByZone:
    """Each zone's errors on the reference plan, and its bound for any plan."""

    errors: ZoneErrors
    bound_min: Floats


@dataclass(frozen=True, eq=False)
class ZoningMeter:
    """Measures one zoning. The tables of the study's sites and positions give their `zone`; `zones` are the points."""

    study: ZoningStudy
    zones: Spots
    sites: pd.DataFrame
    positions: pd.DataFrame

    def of_stations(self, stations: Ints, limit_min: float, zone_min: Floats | None = None) -> Errors:
        """Score some sites on the zones and on single calls. `zone_min` is their minutes to the zones, if at hand."""
        if zone_min is None:
            zone_min = self.study.router.minutes(self.study.sites[stations], self.zones)
        call_zone = self.positions["zone"].to_numpy()
        return self.study.errors(stations, zone_min, call_zone, self.sites["zone"].to_numpy(), limit_min)

    def of_reference(self, fleet: int, travel_min: Floats | None = None) -> tuple[ZoningError, ErrorsByZone]:
        """Score today's stations, or else a good plan of `fleet` stations.

        `travel_min` is the minutes from all sites to the zones on open roads, if they are at hand.
        """
        study = self.study
        if travel_min is None:
            travel_min = study.router.minutes(study.sites, self.zones)
        call_zone = self.positions["zone"].to_numpy()
        demand = sums(call_zone, study.weight, len(self.zones))
        plans = study.reference_plans(travel_min, demand, fleet)
        name, stations = next(iter(plans.items()))
        errors = self.of_stations(stations, study.limit_min, travel_min[stations])
        bound_min = study.bound_min(self.zones, call_zone)
        reference = f"a plan of {len(stations)} stations with short mean times"
        error = ZoningError(
            reference="today's stations" if name == "today" else reference,
            overall=errors.overall(),
            optimality=study.optimality_errors(plans, self.positions["fine_zone"].to_numpy()),
            bound_min=float(np.nansum(bound_min * demand) / demand.sum()),
        )
        return error, ErrorsByZone(errors.by_zone, bound_min)
