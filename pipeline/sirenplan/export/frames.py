"""A plan's map layers as GeoDataFrames, for the Python API. They have the columns of the GeoPackage's."""

import geopandas as gpd
import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.evaluate import evaluate, matched
from sirenplan.export.geopackage import plan_layers
from sirenplan.export.overview import Basis, status_words
from sirenplan.model.deployment import Deployment
from sirenplan.model.performance import Performance
from sirenplan.model.places import Places
from sirenplan.model.plan import Plan
from sirenplan.model.scenario import Scenario, Task
from sirenplan.notes import listed
from sirenplan.planning.results import PlanArrays


def layers(
    scenario: Scenario,
    plan: Plan | Deployment | None = None,
    performance: Performance | None = None,
    *,
    vehicle_type: str | None = None,
) -> dict[str, gpd.GeoDataFrame]:
    """Give map layers by name, in the city's metric CRS. Each has columns that say what its figures rest on.

    The layers `sites`, `hospitals` and `zones` are always there. A plan adds its figures to `zones`, and the layers
    `stations` and `districts`; and `moves` from today and `periods`, where it has any.

    Parameters
    ----------
    performance
        The plan's, from `evaluate` or `simulate`. Default: from `evaluate`.
    vehicle_type
        The type to show, of a plan with several: "second" for that of `team` or `fleet`. Default: the first.
    """
    if not isinstance(scenario, Scenario) or scenario.crs is None:
        raise InputError("Layers need a scenario with a map. `sirenplan.load` makes one from a city's config.")
    basis = Basis(
        synthetic=scenario.demand.synthetic,
        fallback_roads=scenario.travel.fallback_roads,
        drives_fitted=scenario.travel.fitted,
    )
    zones = scenario.demand.zones
    today = 0 if scenario.today is None else scenario.today.largest()
    made = {
        "sites": _points(scenario.sites, scenario.crs).assign(vehicles_today=today),
        "hospitals": _points(scenario.hospitals, scenario.crs),
        "zones": gpd.GeoDataFrame(
            {"zone": zones.names, "calls_per_hour": scenario.demand.mean_rates(0)},
            geometry=gpd.GeoSeries.from_wkb(np.array(zones.outlines, dtype=object), crs=scenario.crs),
        ),
    }
    if plan is not None:
        own = _plan_layers(scenario, plan, performance or evaluate(scenario, plan), vehicle_type, made)
        status = status_words(plan.model, plan.status, plan.gap) if isinstance(plan, Plan) else "as given"
        made |= {name: frame.assign(status=status) for name, frame in own.items()}
    # As in the GeoPackage, an infinite time is an empty cell.
    return {name: frame.assign(**basis.labels()).replace(np.inf, np.nan) for name, frame in made.items()}


def _points(places: Places, crs: str) -> gpd.GeoDataFrame:
    x, y = (np.zeros((0, 2)) if places.xy is None else places.xy).T
    return gpd.GeoDataFrame({"name": places.names}, geometry=gpd.points_from_xy(x, y), crs=crs)


def _plan_layers(
    scenario: Scenario,
    plan: Plan | Deployment,
    performance: Performance,
    vehicle_type: str | None,
    place: dict[str, gpd.GeoDataFrame],
) -> dict[str, gpd.GeoDataFrame]:
    scenario, deployment = matched(scenario, plan)
    name = vehicle_type or scenario.type_names[0]
    if name not in scenario.type_names:
        raise InputError(f"There is no type of vehicle {name!r}. Choose from: {listed(scenario.type_names)}.")
    task = Task(vehicle_type=scenario.type_names.index(name))
    problem = scenario.problem(task)
    fleets = deployment.fleets(task.vehicle_type, len(problem.periods), len(scenario.sites))
    performance = performance.types.get(name, performance)
    same_vehicles = performance.vehicles is not None and np.array_equal(performance.vehicles, fleets)
    if not same_vehicles or performance.dispatch.shape != problem.travel_min.shape:
        raise InputError("The performance is not that of this plan in this scenario. Leave it out, or evaluate again.")

    vehicles = deployment.largest(task.vehicle_type)
    arrays = PlanArrays.of(performance, problem.demand)
    zones = plan_layers.zones_layer(place["zones"], problem, vehicles, arrays).drop(columns="error_min")
    made = {
        "stations": plan_layers.stations_layer(place["sites"], vehicles, arrays),
        "zones": zones,
        "districts": plan_layers.districts_layer(zones, problem, vehicles, arrays),
    }
    moves = plan_layers.moves_layer(place["sites"], problem, vehicles)
    if len(moves):
        made["moves"] = moves
    if deployment.by_period:
        made["periods"] = plan_layers.periods_layer(place["sites"], problem, fleets)
    return made
