"""The Monte Carlo model of graded coverage (Abdul Moneim, El-Kilany and El-Shentenawy).

An accident's coverage is the product of two grades: of the time until a vehicle arrives, and of the transfer to
hospital. Each is 1 up to a normal time, and falls evenly to 0 at a longest time (the paper's equations 1 and 2).
"""

from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.matrix_world import draw_calls
from sirenplan.location.request import Request
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.problem import Problem


class GradedCoverage(NamedTuple):
    """The mean of the accidents' coverage, and its coefficient of variation."""

    mean: float
    variation: float


class _Draws(NamedTuple):
    """Each accident's minute and zone, the factor on its drives, and whether it is judged or is another run.

    `works` is accidents x vehicles: whether each vehicle is in working order for it.
    """

    time: Floats
    zone: Ints
    pace: Floats
    judged: Bools
    works: Bools


class Accidents:
    """One Monte Carlo run of some `calls`. Every layout meets the same accidents and the same failures.

    Runs with different numbers `run` are independent.
    """

    def __init__(self, problem: Problem, request: Request, calls: int, run: int) -> None:
        if request.approach_min:
            normal_min, longest_min = request.approach_min
        elif problem.standard_min is not None:
            normal_min = problem.standard_min
            longest_min = 2 * problem.standard_min
        else:
            raise InputError("This needs a time standard in minutes: give --standard, or approach_min.")
        # The delay is on the clock, so it leaves that much less for the wait and the drive.
        self._normal_min = float(normal_min - problem.delay_min)
        self._longest_min = float(longest_min - problem.delay_min)

        rng = np.random.default_rng([request.seed, run])
        drawn = draw_calls(problem, calls, rng)
        works = rng.random((len(drawn.time), request.fleet())) < request.availability
        self._draws = _Draws(drawn.time, drawn.zone, drawn.pace, drawn.judged, works)

        self._travel_min = problem.travel_min
        _, after_drive_min = problem.work()
        self._after_drive_min = np.ascontiguousarray(after_drive_min)
        transfer_min = np.zeros(len(problem.demand)) if problem.transfer_min is None else problem.transfer_min
        normal_min, longest_min = request.transfer_min
        self._transfer_grade = np.clip((longest_min - transfer_min) / (longest_min - normal_min), 0, 1)

    def coverage(self, homes: Ints) -> GradedCoverage:
        """Play the accidents through with a layout."""
        # Failures are drawn by a vehicle's place in the list, so equal layouts must be listed alike.
        approach_min = _approach_min(np.sort(homes), self._draws, self._travel_min, self._after_drive_min)
        mean, mean_square = _moments(
            approach_min, self._draws, self._normal_min, self._longest_min, self._transfer_grade
        )
        if mean == 0:
            return GradedCoverage(mean, np.inf)
        variance = max(mean_square - mean**2, 0)
        return GradedCoverage(mean, variance**0.5 / mean)


@kernel()
def _approach_min(homes: Ints, draws: _Draws, travel_min: Floats, after_drive_min: Floats) -> Floats:
    """Send the working vehicle that arrives first, even if it is still busy. Gives each accident's wait for it."""
    time, zone, pace, _, works = draws
    free_at = np.zeros(len(homes))
    minutes = np.empty(len(time))
    for call, now in enumerate(time):
        chosen = -1
        first_arrival = np.inf
        for vehicle, home in enumerate(homes):
            arrival = max(free_at[vehicle], now) + travel_min[home, zone[call]] * pace[call]
            if works[call, vehicle] and arrival < first_arrival:
                chosen = vehicle
                first_arrival = arrival
        minutes[call] = first_arrival - now
        if chosen >= 0:
            free_at[chosen] = first_arrival + after_drive_min[homes[chosen], zone[call]]
    return minutes


@kernel()
def _moments(
    approach_min: Floats, draws: _Draws, normal_min: float, longest_min: float, transfer_grade: Floats
) -> tuple[float, float]:
    """Give the mean and the mean square of the judged accidents' coverage."""
    total = 0.0
    squares = 0.0
    count = 0
    for call in range(len(approach_min)):
        if draws.judged[call]:
            approach_grade = min(max((longest_min - approach_min[call]) / (longest_min - normal_min), 0.0), 1.0)
            coverage = approach_grade * transfer_grade[draws.zone[call]]
            total += coverage
            squares += coverage**2
            count += 1
    return total / count, squares / count
