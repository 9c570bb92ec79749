"""What a plan with a `district_floor` holds under that key of its details, and the words for it."""

import math
from typing import TypedDict

from sirenplan.notes import counted, listed


class ShortDistrict(TypedDict):
    """A district below the floor. `ideal` is about what it would get with a free vehicle at every site."""

    district: str
    on_time: float
    ideal: float


class PlanAgainstFloor(TypedDict):
    """A plan's headline figures, the worst of the districts that the floor binds, and its vehicles by site."""

    vehicles: int
    on_time: float
    mean_min: float
    lowest_district: str
    lowest_on_time: float
    districts_short: int
    sites: dict[str, int]


class FloorOutcome(TypedDict):
    """Whether the floor is `met`, and its cost against the same plan `without` it.

    `short` has the worst first. `exempt` names the districts that have calls, but very few.
    """

    floor: float
    met: bool
    short: list[ShortDistrict]
    exempt: list[str]
    with_floor: PlanAgainstFloor
    without: PlanAgainstFloor
    on_time_lost: float
    vehicles_added: int


def against(share: float, floor: float) -> str:
    """Write a share so that one below the floor is never rounded up to it."""
    return f"{math.floor(1000 * share) / 1000 if share < floor <= round(share, 3) else share:.1%}"


def floor_sentences(outcome: FloorOutcome) -> list[str]:
    """Say whether the floor is kept, and what it costs."""
    floor = outcome["floor"]
    asked = f"The floor of {100 * floor:g}% on time in every district"
    plan = outcome["with_floor"]
    if outcome["met"]:
        sentences = [f"{asked} is met: the lowest is {plan['lowest_district']}, with {plan['lowest_on_time']:.1%}."]
    else:
        short = listed(f"{each['district']} ({against(each['on_time'], floor)})" for each in outcome["short"])
        nearest = f"The nearest plan that was found leaves {counted(len(outcome['short']), 'district')} below it"
        sentences = [f"{asked} is NOT met.", f"{nearest}: {short}."]
        if hopeless := [each for each in outcome["short"] if each["ideal"] < floor]:
            ideals = listed(f"{each['district']} at about {against(each['ideal'], floor)}" for each in hopeless)
            sentences.append(f"Even a free vehicle at every site would leave {ideals}: add sites, or lower the floor.")
    sentences.append(_cost(outcome))
    if exempt := outcome["exempt"]:
        sentences.append(
            f"The floor leaves out {counted(len(exempt), 'district')} with very few calls: {listed(exempt)}."
        )
    return sentences


def _cost(outcome: FloorOutcome) -> str:
    plan = outcome["with_floor"]
    without = outcome["without"]
    if plan == without:
        return (
            "It costs nothing: the plan is the same without it."
            if outcome["met"]
            else "No plan came nearer than the one without it."
        )
    if outcome["vehicles_added"] > 0:
        cost = f"{counted(outcome['vehicles_added'], 'vehicle')} more"
    elif outcome["on_time_lost"] > 0:
        cost = f"{100 * outcome['on_time_lost']:.1f} points on time overall"
    else:
        cost = "no vehicle, and no points on time overall"
    return (
        f"{'The floor' if outcome['met'] else 'Coming this near'} costs {cost}: without it, "
        f"{counted(without['vehicles'], 'vehicle')} would have {without['on_time']:.1%} on time and a mean of "
        f"{without['mean_min']:.1f} minutes, against {plan['on_time']:.1%} and {plan['mean_min']:.1f}, and "
        f"{without['lowest_district']} would have {against(without['lowest_on_time'], outcome['floor'])}."
    )
