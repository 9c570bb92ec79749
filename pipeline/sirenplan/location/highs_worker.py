"""Run HiGHS in a process of its own, which can be stopped when HiGHS overruns its time limit.

It reads jobs from standard input, and reports each better solution and bound as soon as it has one. It imports
nothing of Sirenplan, so that it starts quickly.
"""

import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import TypedDict

import highspy
import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]


class Job(TypedDict):
    """min offset + cost @ x,  with lower <= x <= upper and row_lower <= matrix @ x <= row_upper.

    `matrix` is in compressed sparse columns: starts, rows and values. `start` is a known solution, with NaN where it
    is not known. Jobs and reports are dictionaries, so that either side can unpickle them without the other's modules.
    """

    cost: _Floats
    offset: float
    lower: _Floats
    upper: _Floats
    start: _Floats
    integer: NDArray[np.bool_]
    row_lower: _Floats
    row_upper: _Floats
    matrix: tuple[NDArray[np.int32], NDArray[np.int32], _Floats]
    options: dict[str, float]


class Report(TypedDict, total=False):
    """A better solution, a better bound, or HiGHS's final status, which ends the job."""

    values: _Floats
    bound: float
    status: str


def solve(job: Job, send: Callable[[Report], None]) -> None:
    """Minimise one model."""
    highs = highspy.Highs()
    for name, value in job["options"].items():
        highs.setOptionValue(name, value)
    highs.passModel(_linear_program(job))
    known = np.flatnonzero(np.isfinite(job["start"]))
    if len(known):
        highs.setSolution(len(known), known.astype(np.int32), job["start"][known])
    best_bound = -np.inf

    def report_bound(event: "highspy.highs.HighsCallbackEvent") -> None:
        nonlocal best_bound
        if event.data_out.mip_dual_bound > best_bound:
            best_bound = event.data_out.mip_dual_bound
            send({"bound": best_bound})
        # HiGHS itself goes on to the optimum, even once its bound has passed this option.
        if best_bound > job["options"].get("objective_bound", np.inf):
            event.interrupt()

    # HiGHS completes a partial start by solving a smaller model, whose bound says nothing about this one.
    if len(known) in (0, len(job["start"])):
        highs.cbMipInterrupt.subscribe(report_bound)
    highs.cbMipImprovingSolution.subscribe(lambda event: send({"values": np.array(event.data_out.mip_solution)}))
    highs.run()

    info = highs.getInfo()
    status = highs.getModelStatus().name
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        send({"values": np.array(highs.getSolution().col_value)})
    if job["integer"].any() and status in ("kOptimal", "kTimeLimit"):
        send({"bound": info.mip_dual_bound})
    elif status == "kOptimal":
        send({"bound": info.objective_function_value})
    send({"status": status})


def _linear_program(job: Job) -> "highspy.HighsLp":
    lp = highspy.HighsLp()
    lp.num_col_ = len(job["cost"])
    lp.num_row_ = len(job["row_lower"])
    lp.offset_ = job["offset"]
    lp.col_cost_ = job["cost"]
    lp.col_lower_ = job["lower"]
    lp.col_upper_ = job["upper"]
    lp.row_lower_ = job["row_lower"]
    lp.row_upper_ = job["row_upper"]
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = job["matrix"]
    lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in job["integer"]]
    return lp


def main() -> None:
    """Serve jobs until the parent goes away."""
    # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Reports get standard output to themselves. Whatever HiGHS prints goes to standard error.
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()

    def listen() -> None:
        """Read jobs in a thread, which sees the input close even in the middle of a solve."""
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def send(report: Report) -> None:
        try:
            pickle.dump(report, pipe)
            pipe.flush()
        except BrokenPipeError:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        solve(jobs.get(), send)


if __name__ == "__main__":
    main()
