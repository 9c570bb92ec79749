"""The command that solves a location model on the planner's own travel times."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from sirenplan.cli.arguments import Json
from sirenplan.cli.terminal import progress, say, show_json, show_notes, show_table, show_tables
from sirenplan.errors import InputError
from sirenplan.model.usage import known_usages
from sirenplan.notes import Note, note, now_and_then

if TYPE_CHECKING:
    from sirenplan.model.arrays import Ints
    from sirenplan.model.plan import Plan
    from sirenplan.model.problem import Problem

_ASSUMED_BUSY_SHARE = 0.3


def solve(
    model: Annotated[str, Argument(help=f"One of: {', '.join(known_usages())}.", show_default=False)],
    times: Annotated[Path, Option(help="A `zone` column, then a column of minutes for each site.")],
    demand: Annotated[
        Path | None, Option(help="Columns `zone` and `weight`; for timexclp and dacl, a column a period.")
    ] = None,
    sites: Annotated[Path | None, Option(help="Columns `site` and any of `vehicles`, `cost`, `capacity`.")] = None,
    vehicles: Annotated[int | None, Option(help="The fleet size.")] = None,
    standard: Annotated[float | None, Option(help="The time standard in minutes.")] = None,
    keep: Annotated[list[str] | None, Option(help="A site that must stay, or `existing`. Repeatable.")] = None,
    forbid: Annotated[list[str] | None, Option(help="A site that may not be used. Repeatable.")] = None,
    max_per_site: Annotated[int | None, Option(help="The most vehicles at one site.")] = None,
    budget: Annotated[float | None, Option(help="The most that the sites in use may cost.")] = None,
    max_moves: Annotated[int | None, Option(help="How many of today's vehicles may move.")] = None,
    busy_share: Annotated[float | None, Option(help="The share of time a vehicle is busy.")] = None,
    service_min: Annotated[
        float | None, Option(help="A call's minutes besides the drive; weights are calls an hour.")
    ] = None,
    reliability: Annotated[float | None, Option(help="The chance of a free vehicle in reach. Default: 0.9.")] = None,
    weighted: Annotated[bool, Option("--weighted", help="For p_center: multiply times by demand.")] = False,
    backup_weight: Annotated[
        float | None, Option(help="For bacop2: the weight on covering twice. Default: 0.5.")
    ] = None,
    second_vehicles: Annotated[int | None, Option(help="For team and fleet: the second type's fleet size.")] = None,
    second_standard: Annotated[float | None, Option(help="For team and fleet: the second type's standard.")] = None,
    hierarchy: Annotated[str | None, Option(help="For team: first_needs_second, second_needs_first or none.")] = None,
    stations: Annotated[int | None, Option(help="For fleet: the most sites in use.")] = None,
    period_vehicles: Annotated[list[str] | None, Option(metavar="PERIOD=N", help="For timexclp. Repeatable.")] = None,
    period_hours: Annotated[float, Option(help="How long each period lasts. For whole days, dacl gives shifts.")] = 1,
    spread: Annotated[float, Option(help="The standard deviation of a drive's logarithm, such as 0.3.")] = 0,
    lost: Annotated[
        bool, Option("--lost", help="Calls that find every vehicle busy are lost, and do not wait.")
    ] = False,
    free: Annotated[Path | None, Option(help="For ddsm: the free vehicles, as for `sirenplan redeploy`.")] = None,
    option: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Any other key of a plan, such as target=0.9. Repeatable.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="Fixes every random draw.")] = 0,
    exact_ties: Annotated[bool | None, Option(help="Prove the shortest mean time among equal plans.")] = None,
    gap: Annotated[float | None, Option(help="Stop once proved within this share of the best.")] = None,
    time_limit: Annotated[float, Option(help="Seconds after which the best plan so far is given.")] = 120,
    as_json: Json = False,
) -> None:
    """Solve a location model on your own table of travel times."""
    from sirenplan.config.plans import read_options
    from sirenplan.model.spread import Spread
    from sirenplan.planning.registry import model_named
    from sirenplan.planning.registry import solve as solve_model
    from sirenplan.workflow.free_vehicles import read_free
    from sirenplan.workflow.matrices import read_problem, with_assumed_load

    declared = model_named(model)
    problem, notes = read_problem(times, demand, sites, period_hours=period_hours if declared.plans_by_period else None)
    problem = replace(problem, standard_min=standard, service_min=service_min, spread=Spread(spread), queue=not lost)

    # A flag wins over an assumption, and `--option` wins over a flag.
    options = read_options(option or [])
    vehicles = options.pop("vehicles", vehicles)
    busy_share = options.pop("busy_share", busy_share)
    if service_min is None and declared.needs_load:
        problem, assumption = with_assumed_load(problem, busy_share or _ASSUMED_BUSY_SHARE, vehicles)
        notes.append(assumption)
        busy_share = None
    if service_min is None and busy_share is None and "busy_share" in declared.usage.takes:
        busy_share = _ASSUMED_BUSY_SHARE
        text = f"Vehicles are busy {busy_share:.0%} of the time. Set --busy-share or --service-min."
        notes.append(note("assumed", text))
    if vehicles is not None and "vehicles" not in declared.usage.takes:
        vehicles = None
        notes.append(note("warning", f"--vehicles was not used: {model} sets the fleet size itself."))

    # None stands for a flag that was not given.
    flags = {
        "free": read_free(free, problem.site_names) if free else None,
        "seed": seed,
        "vehicles": vehicles,
        "keep": keep,
        "forbid": forbid,
        "max_per_site": max_per_site,
        "budget": budget,
        "max_moves": max_moves,
        "busy_share": busy_share,
        "reliability": reliability,
        "weighted": weighted or None,
        "backup_weight": backup_weight,
        "second_vehicles": second_vehicles,
        "second_standard_min": second_standard,
        "hierarchy": hierarchy,
        "stations": stations,
        "vehicles_by_period": dict(map(_period_fleet, period_vehicles or [])) or None,
        "exact_ties": exact_ties,
        "gap": gap,
        "time_limit_s": time_limit,
    }
    plan = solve_model(model, problem, progress=now_and_then(progress()), **flags | options)
    show = _show_as_json if as_json else _show_as_text
    show(problem, plan, notes + plan.notes)


def _period_fleet(text: str) -> tuple[str, int]:
    name, _, count = text.rpartition("=")
    if not name or not count.isdecimal():
        raise InputError(f"--period-vehicles {text}: write it like night=4.")
    return name, int(count)


def _by_site_name(problem: "Problem", vehicles: "Ints") -> dict[str, int]:
    """Give the vehicles at each site that has some."""
    return {name: int(count) for name, count in zip(problem.site_names, vehicles, strict=True) if count}


def _by_period_name(problem: "Problem", by_period: "Ints") -> dict[str, dict[str, int]]:
    return {period.name: _by_site_name(problem, row) for period, row in zip(problem.periods, by_period, strict=True)}


def _show_as_json(problem: "Problem", plan: "Plan", notes: list[Note]) -> None:
    answer: dict[str, object] = {
        "model": plan.model,
        "status": plan.status,
        "objective": plan.objective,
        "bound": plan.bound,
        "gap": plan.gap,
        "unreached": plan.unreached,
        "message": plan.message,
        "sites": _by_site_name(problem, plan.vehicles),
        **plan.details,
    }
    if plan.second is not None:
        answer["second_sites"] = _by_site_name(problem, plan.second)
    if plan.by_period is not None:
        answer["sites_by_period"] = _by_period_name(problem, plan.by_period)
    show_json({**answer, "notes": notes})


def _show_as_text(problem: "Problem", plan: "Plan", notes: list[Note]) -> None:
    from sirenplan.export.findings import model_tables

    columns = {"vehicles": _by_site_name(problem, plan.vehicles)}
    if plan.second is not None:
        columns["second type"] = _by_site_name(problem, plan.second)
    if plan.by_period is not None:
        columns = _by_period_name(problem, plan.by_period)
    used = [site for site in problem.site_names if any(site in column for column in columns.values())]

    show_notes(notes)
    if used:
        rows = [[site, *(column.get(site, "") for column in columns.values())] for site in used]
        show_table([["site", *columns], *rows])
    show_tables(model_tables(plan.details))
    if plan.objective is not None:
        proof = "" if plan.bound is None else f", bound {plan.bound:,.10g}, gap {plan.gap:.2%}"
        say(f"{plan.status}: objective {plan.objective:,.10g}{proof}")
    if plan.message:
        say(plan.message, "unproved" if used else plan.status)
