"""The `vehicles` and `classes` sections: the types of vehicle, and the classes of call."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from sirenplan.config.base import Name, NotNegative, Number, Positive, Raw, Section, Share, Texts
from sirenplan.config.service import PRESETS, PresetName, Service
from sirenplan.model.phases import ClockName

DEFAULT_TYPE = "vehicle"
DEFAULT_CLASS = "calls"
"""The names of the one type and the one judged class of a config that lists none."""
OTHER_RUNS = "other runs"
"""The name of the work that is not judged. Where that is split by priority, each part's name starts with this."""
_MOST_NEEDED = 20

Where = dict[str, Texts]
"""For some columns of a log, the values of which a row must hold one."""


class VehicleSpec(Section):
    """One type of vehicle, under its name. See [types and classes](classes.md)."""

    where: Where = Field(default_factory=dict)
    """The log's rows of this type, like `{Unit Type: [ENGINE]}`. Default: all that no earlier type takes."""
    roams: bool = False
    """Whether these vehicles have no home station. Today's number on duty then comes from the log."""
    patrol_share: Share | None = None
    """In place of `service.patrol_share`."""
    availability: Annotated[Share, Field(gt=0)] | None = None
    """In place of `evaluation.simulation.availability`."""
    return_pace: NotNegative | None = None
    """In place of `service.return_pace`."""


class ClassSpec(Section):
    """One class of calls, under its name, most urgent first. It takes the keys of `service` that it does not set."""

    where: Where = Field(default_factory=dict)
    """The log's rows of this class, like `{Priority: [1, 2]}`. Default: all that no earlier class takes."""
    needs: Annotated[dict[Name, Annotated[int, Field(ge=0, le=_MOST_NEEDED), Number]], Field(min_length=1)] | None = (
        None
    )
    """What each call needs, like `{engine: 2, ladder: 1}`. Default: as in the log, else one of the first type."""
    priority: Annotated[float, Number] | None = None
    """The lowest number is served first; equal numbers share one line. Default: the place in the list, from 1."""
    share: Positive | None = None
    """The class's share of synthetic demand, like 0.3. Default: an equal part of what the others leave."""
    pace: Positive | None = None
    """A factor on the drive to these calls: 1.4 is 40% longer. Default: fitted to the log, else 1."""
    preset: PresetName | None = None
    """As in `service`. It wins over the values given there."""
    standard_min: Positive | None = None
    """As in `service`."""
    clock: ClockName | None = None
    """As in `service`."""
    target_share: Annotated[Share, Field(gt=0)] | None = None
    """As in `service`."""
    target_mean_min: Positive | None = None
    """As in `service`."""
    dispatch_min: NotNegative | None = None
    """As in `service`."""
    turnout_min: NotNegative | None = None
    """As in `service`."""
    turnout_away_min: NotNegative | None = None
    """As in `service`."""
    on_scene_min: NotNegative | None = None
    """As in `service`."""
    transport_share: Share | None = None
    """As in `service`."""
    handover_min: NotNegative | None = None
    """As in `service`."""

    def service(self, shared: Service) -> Service:
        """Give the class's settings: its own keys, else its preset's, else those of the section `service`."""
        from_preset = PRESETS[self.preset].settings() if self.preset else {}
        own = {key: getattr(self, key) for key in self.given(*Service.model_fields)}
        return shared.model_copy(update=from_preset | own)


def _empty_if_none(value: Raw) -> Raw:
    """Let a name stand alone, with no keys under it."""
    return {} if value is None else value


Vehicles = dict[Name, Annotated[VehicleSpec, BeforeValidator(_empty_if_none)]]
Classes = dict[Name, Annotated[ClassSpec, BeforeValidator(_empty_if_none)]]
