"""Worlds of one class and one fleet, for the simulator."""

import numpy as np
from sirenplan.evaluation.simulation.replication import Simulator, Streams
from sirenplan.evaluation.simulation.simulate import Effort, simulate_one
from sirenplan.evaluation.simulation.world import Arrivals, Clock, Cycle, Timing, World
from sirenplan.model.service import Need, RunPhases, Stay


def world_of(rates, fleet, cycle=None, *, standard=np.inf, clock=None, priority_shares=(1,), **phases):
    """`rates` is by point, or periods x points. The time on scene is exponential, with the fleet's `scene` as mean."""
    arrivals = Arrivals(
        rates=np.array(rates, float, ndmin=2),
        needs={0: Need(RunPhases(**{"on_scene": Stay(1), **phases}))},
        priority_shares=priority_shares,
        clock=clock or Clock(),
    )
    return World(classes=(arrivals,), fleets=(fleet,), timings=(Timing(standard=standard),), cycle=cycle or Cycle())


def run(world, calls=20_000, **effort):
    return simulate_one(world, Effort(calls=calls, **effort))


def played(world, calls, seed=0, fleet=0):
    """Give one replication's requests and runs."""
    simulator = Simulator(world)
    return simulator.replicate(simulator.span(calls, warm_up=0), Streams(seed, 0)).played[fleet]
