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
from typing import Any

import highspy
import numpy as np


def solve(job: dict[str, Any], send: Callable[..., None]) -> None:
    """Minimise one model, given as arrays."""
    highs = highspy.Highs()
    for name, value in job["options"].items():
        highs.setOptionValue(name, value)
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_, lp.offset_ = len(job["cost"]), len(job["row_lower"]), job["offset"]
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = job["cost"], job["lower"], job["upper"]
    lp.row_lower_, lp.row_upper_ = job["row_lower"], job["row_upper"]
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = job["matrix"]
    lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in job["integer"]]
    highs.passModel(lp)
    if len(known := np.flatnonzero(np.isfinite(job["start"]))):
        highs.setSolution(len(known), known.astype(np.int32), job["start"][known])
    best = [-np.inf]

    def report_bound(event: Any) -> None:
        if event.data_out.mip_dual_bound > best[0]:
            best[0] = event.data_out.mip_dual_bound
            send(bound=best[0])
        # HiGHS itself goes on to the optimum, even once its bound has passed this option.
        if best[0] > job["options"].get("objective_bound", np.inf):
            event.interrupt()

    # HiGHS completes a partial start by solving a smaller model, whose bound says nothing about this one.
    if len(known) in (0, lp.num_col_):
        highs.cbMipInterrupt.subscribe(report_bound)
    highs.cbMipImprovingSolution.subscribe(lambda event: send(values=np.array(event.data_out.mip_solution)))
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus().name
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        send(values=np.array(highs.getSolution().col_value))
    if job["integer"].any() and status in ("kOptimal", "kTimeLimit"):
        send(bound=info.mip_dual_bound)
    elif status == "kOptimal":
        send(bound=info.objective_function_value)
    send(status=status)


def main() -> None:
    """Serve jobs until the parent goes away."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def send(**message: Any) -> None:
        try:
            pickle.dump(message, pipe)
            pipe.flush()
        except BrokenPipeError:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        solve(jobs.get(), send)


if __name__ == "__main__":
    main()
