"""Sirenplan: how many vehicles to run, where to post them, and what response times to expect.

The names in `__all__` are the public Python API. Everything in the submodules is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sirenplan.version import __version__ as __version__

if TYPE_CHECKING:
    from sirenplan.errors import SirenplanError
    from sirenplan.evaluation.evaluate import evaluate
    from sirenplan.model.performance import Performance
    from sirenplan.model.plan import Plan
    from sirenplan.model.problem import Problem
    from sirenplan.planning.plans import solve
    from sirenplan.workflow.run import run

__all__ = ["Performance", "Plan", "Problem", "SirenplanError", "evaluate", "run", "solve"]

_HOMES = {
    "Performance": "model.performance",
    "Plan": "model.plan",
    "Problem": "model.problem",
    "SirenplanError": "errors",
    "evaluate": "evaluation.evaluate",
    "run": "workflow.run",
    "solve": "planning.plans",
}


def __getattr__(name: str) -> Any:
    """Import on first use, because DVC starts a process for every stage."""
    if name not in _HOMES:
        raise AttributeError(f"module 'sirenplan' has no attribute {name!r}")
    return getattr(import_module(f"sirenplan.{_HOMES[name]}"), name)
