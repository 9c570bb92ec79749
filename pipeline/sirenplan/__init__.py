"""Sirenplan: how many vehicles to run, where to post them, and what response times to expect.

The names in `__all__` are the public Python API. Everything in the submodules is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sirenplan.version import __version__ as __version__

if TYPE_CHECKING:
    from sirenplan.errors import SirenplanError
    from sirenplan.evaluation.evaluate import evaluate, simulate
    from sirenplan.export.frames import layers
    from sirenplan.model.deployment import Deployment
    from sirenplan.model.performance import Performance
    from sirenplan.model.plan import Plan
    from sirenplan.model.problem import Problem
    from sirenplan.model.scenario import Scenario
    from sirenplan.planning.plans import solve
    from sirenplan.workflow.load import load
    from sirenplan.workflow.log_frame import read_log
    from sirenplan.workflow.run import run

__all__ = [
    "Deployment",
    "Performance",
    "Plan",
    "Problem",
    "Scenario",
    "SirenplanError",
    "evaluate",
    "layers",
    "load",
    "read_log",
    "run",
    "simulate",
    "solve",
]

_HOMES = {
    "Deployment": "model.deployment",
    "Performance": "model.performance",
    "Plan": "model.plan",
    "Problem": "model.problem",
    "Scenario": "model.scenario",
    "SirenplanError": "errors",
    "evaluate": "evaluation.evaluate",
    "layers": "export.frames",
    "load": "workflow.load",
    "read_log": "workflow.log_frame",
    "run": "workflow.run",
    "simulate": "evaluation.evaluate",
    "solve": "planning.plans",
}


def __getattr__(name: str) -> object:
    """Import on first use, because DVC starts a process for every stage."""
    if name not in _HOMES:
        raise AttributeError(f"module 'sirenplan' has no attribute {name!r}")
    return getattr(import_module(f"sirenplan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    """List the public names, so that an editor or a notebook can complete them."""
    return [*__all__, "__version__"]
