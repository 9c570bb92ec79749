"""An entry of `plans`. Its options are declared in `model.options`."""

from pathlib import Path
from typing import Any, Self

from pydantic import field_validator, model_validator

from sirenplan.config.base import Name, Positive, Section
from sirenplan.config.load import validate
from sirenplan.config.overrides import apply_override
from sirenplan.model.options import Options
from sirenplan.model.usage import known_usages


class _Heading(Section):
    """The keys of a plan that are no options of its model. As a class of their own, they are listed first."""

    name: Name
    """Names the plan's layers."""
    model: str
    """The location model."""
    standard_min: Positive | None = None
    """The standard to plan for. Default: the service's, by which every plan is judged."""


class _Keys(Options, _Heading):
    """A plan's keys, each valid on its own."""

    def options(self) -> dict[str, Any]:
        """Give what the planner set for the model, as keywords for `solve`."""
        return self.model_dump(include=set(Options.model_fields), exclude_unset=True)


class PlanSpec(_Keys):
    """One plan to make and evaluate. [Choosing a model](models.md) shows which keys each model takes."""

    @field_validator("model")
    @classmethod
    def _is_known(cls, model: str) -> str:
        if model not in known_usages():
            raise ValueError(f"there is no model {model!r}. Choose from: {', '.join(known_usages())}")
        return model

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        usage = known_usages()[self.model]
        given = self.options()
        if unused := usage.misfits(given):
            raise ValueError(f"model {self.model} has no use for {' or '.join(unused)}: leave it out")
        if clash := usage.conflict(given):
            raise ValueError(clash)
        if usage.lacks_vehicles(given):
            raise ValueError(f"model {self.model} needs vehicles, such as vehicles: 8")
        return self


def read_options(settings: list[str]) -> dict[str, Any]:
    """Read `key=value` settings as a plan's options, for any model."""
    data: dict[str, Any] = {}
    for setting in settings:
        apply_override(data, setting, Path())
    return validate(_Keys, {**data, "name": "plan", "model": "any"}, Path("--option")).options()
