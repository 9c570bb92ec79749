"""The `service` section, and the published standards that it can name."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from sirenplan.config.base import NotNegative, Positive, Raw, Section, Share


class Preset(NamedTuple):
    """A published standard: its title, the keys of `service` that it sets, and what it asks that is not checked."""

    title: str
    standard_min: float
    clock: str
    target_share: float
    target_mean_min: float | None = None
    unchecked: str = ""

    def settings(self) -> dict[str, float | str | None]:
        """Give the values by their keys."""
        return {key: getattr(self, key) for key in ("standard_min", "clock", "target_share", "target_mean_min")}


PresetName = Literal[
    "nfpa_1710", "nfpa_1710_als", "nfpa_1710_total", "nfpa_1720_urban", "england_category_1", "us_ems_urban"
]
_REST_OF_1710 = "the staffing of each crew, call handling and turnout on their own, and the arrival of later units"
PRESETS = {
    "nfpa_1710": Preset("NFPA 1710, first engine or first responder", 4, "travel", 0.9, unchecked=_REST_OF_1710),
    "nfpa_1710_als": Preset("NFPA 1710, advanced life support", 8, "travel", 0.9, unchecked=_REST_OF_1710),
    "nfpa_1710_total": Preset(
        "NFPA 1710, processing, turnout and travel added up",
        6.4,
        "response",
        0.9,
        unchecked="each of those three times on its own, the staffing of each crew, and the arrival of later units",
    ),
    "nfpa_1720_urban": Preset(
        "NFPA 1720, urban", 9, "alert", 0.9, unchecked="that 15 staff have arrived within that time"
    ),
    "england_category_1": Preset("NHS England, category 1", 15, "response", 0.9, target_mean_min=7),
    "us_ems_urban": Preset("the US EMS Act of 1973, urban", 10, "response", 0.95),
}


class Service(Section):
    """The standard, and how long a call takes."""

    preset: PresetName | None = None
    """A [published standard](results.md#standards), which sets the next four keys unless you do."""
    standard_min: Positive = 8
    """A call is on time within this many minutes."""
    clock: Literal["travel", "alert", "response"] = "travel"
    """`travel` times the drive alone. `alert` adds turnout and any wait for a free vehicle, `response` dispatch too."""
    target_share: Annotated[Share, Field(gt=0)] | None = None
    """The share of calls that should be on time. The report and `sirenplan sweep` say whether it is met."""
    target_mean_min: Positive | None = None
    """The longest that the mean time on that clock should be."""
    dispatch_min: NotNegative | None = None
    """From the call to the alert, when a vehicle is free. Default: from the log, else 1."""
    turnout_min: NotNegative | None = None
    """From the alert to moving off. Default: from the log, else 1."""
    turnout_away_min: NotNegative | None = None
    """The same for a vehicle that is sent while away from its post. Default: from the log, else as at the post."""
    on_scene_min: NotNegative | None = None
    """From arrival until the vehicle is free, but for what the next two keys add. Default: from the log, else 30."""
    transport_share: Share | None = None
    """The share of calls that go on to the nearest hospital. Default: from the log, else 0."""
    handover_min: NotNegative | None = None
    """From the arrival at the hospital until the vehicle is free. Default: from the log, else 0."""
    return_pace: NotNegative | None = None
    """A factor on the drive back to the post. Default: from the log, else 1.4, or 1 with `return_trip`."""
    return_trip: bool = False
    """Whether a vehicle stays busy until it is back at its station."""
    queue: Literal["infinite", "none"] = "infinite"
    """Whether calls that find every vehicle busy wait, or are lost to another service."""
    max_travel_min: Positive | None = None
    """A vehicle farther away than this is not sent. It needs `queue: none`."""
    patrol_share: Share = 0
    """The share of its free time for which a vehicle moves about its district, where the calls are."""

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, data: Raw) -> Raw:
        if not isinstance(data, dict) or str(data.get("preset")) not in PRESETS:
            return data
        given = {key: value for key, value in data.items() if value is not None}
        return PRESETS[data["preset"]].settings() | given

    @model_validator(mode="after")
    def _limit_has_no_queue(self) -> Self:
        if self.max_travel_min and self.queue != "none":
            raise ValueError("max_travel_min needs queue: none")
        return self
