"""The one place that hands a Pyomo model to HiGHS, and holds it to the wall clock."""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from sirenplan.errors import SirenplanError
from sirenplan.model.arrays import Ints

_GRACE_S = 0.3
_idle: dict[int, list["_Worker"]] = {}
"""Workers between jobs, by the process that owns them."""


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. If `solved`, the model's variables hold the best solution found.

    `bound` is on the model's objective: infinite if HiGHS has none, or if the model is infeasible.
    """

    solved: bool
    bound: float
    infeasible: bool = False
    finished: bool = False


def optimise(model: Any, deadline: float, *, gap: float = 0, **options: Any) -> Outcome:
    """Solve until `deadline` on the monotonic clock, starting from the variables' values."""
    sign = next(model.component_data_objects(pyo.Objective, active=True)).sense
    if time.monotonic() >= deadline:
        return Outcome(False, -sign * np.inf)
    try:
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    except InfeasibleConstraintException:
        return Outcome(False, sign * np.inf, True, True)
    side, rhs = np.array([row[1] for row in form.rows], dtype=np.int64), np.asarray(form.rhs, dtype=np.float64)
    columns = np.array([(*v.bounds, v.value, v.is_integer()) for v in form.columns], np.float64).reshape(-1, 4).T
    job = {
        "cost": form.c.toarray()[0],
        "offset": float(form.c_offset[0]),
        "lower": np.where(np.isnan(columns[0]), -np.inf, columns[0]),
        "upper": np.where(np.isnan(columns[1]), np.inf, columns[1]),
        "start": columns[2],
        "integer": columns[3] > 0,
        "row_lower": np.where(side <= 0, rhs, -np.inf),
        "row_upper": np.where(side >= 0, rhs, np.inf),
        "matrix": (form.A.indptr, form.A.indices, form.A.data),
        "options": {
            "output_flag": False,
            "threads": 1,
            "time_limit": max(deadline - time.monotonic(), 0.001),
            "mip_rel_gap": max(gap, 1e-9),
            "mip_abs_gap": 0.0,
            **options,
        },
    }
    idle = _idle.setdefault(os.getpid(), [])
    worker = idle.pop() if idle else _Worker()
    found = worker.solve(job, deadline + _GRACE_S)
    if "status" in found:
        idle.append(worker)
    if found.get("status") in ("kInfeasible", "kUnboundedOrInfeasible"):
        return Outcome(False, sign * np.inf, True, True)
    if "values" in found:
        for variable, value in zip(form.columns, found["values"].tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    return Outcome("values" in found, sign * found.get("bound", -np.inf), False, found.get("status") == "kOptimal")


def whole_numbers(variables: Any) -> Ints:
    """Read an indexed integer variable. One that is in no constraint stands at its lower bound."""
    return np.array([round(v.lb if v.value is None else v.value) for v in variables.values()], dtype=np.int64)


class _Worker:
    def __init__(self) -> None:
        command = [sys.executable, "-P", str(Path(__file__).with_name("highs_worker.py"))]
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        self._process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self._messages: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put(None)

    def solve(self, job: dict[str, Any], deadline: float) -> dict[str, Any]:
        """Gather reports until the job ends. At the deadline, or on Ctrl-C, the process is killed."""
        found: dict[str, Any] = {}
        try:
            with suppress(OSError):
                pickle.dump(job, self._process.stdin)
                self._process.stdin.flush()
            while "status" not in found and (left := deadline - time.monotonic()) > 0:
                with suppress(queue.Empty):
                    if (message := self._messages.get(timeout=min(left, 1))) is None:
                        raise SirenplanError("The solver stopped, likely for lack of memory. Use fewer zones or sites.")
                    found |= message
        finally:
            if "status" not in found:
                self._process.kill()
                self._process.wait()
                with suppress(OSError):
                    self._process.stdin.close()
        return found
