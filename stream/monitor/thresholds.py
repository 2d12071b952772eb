"""The limits at which a bed's physiological alerts are raised."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from wheezewatch.dsp.intensity.sides import CUT_OFF_DB
from wheezewatch.stream.findings import Record

Preset = Literal["adult", "child", "infant"]

# Starting points that lie outside each age's usual range; a clinician should set them for the patient.
_PRESET_CHANGES: dict[str, dict[str, float]] = {
    "child": {"apnoea_s": 15, "min_rate_per_min": 12, "max_rate_per_min": 40},
    "infant": {"apnoea_s": 15, "min_rate_per_min": 20, "max_rate_per_min": 65},
}


class Thresholds(Record):
    """A value that is left out comes from the preset.

    >>> Thresholds(preset="infant", apnoea_s=10).max_rate_per_min
    65.0
    """

    model_config = ConfigDict(extra="forbid")

    preset: Preset = "adult"
    wheeze_breaths: float = Field(3, ge=2, le=20, description="clear wheezes in 30 s that raise the alert")
    high_wheeze_rate: float = Field(0.4, gt=0, le=1, description="wheeze rate that makes it high")
    apnoea_s: float = Field(20, ge=5, le=60, description="seconds without a breath")
    min_rate_per_min: float = Field(8, ge=0, le=60, description="slowest breathing")
    max_rate_per_min: float = Field(30, ge=10, le=150, description="fastest breathing")
    fading_db: float = Field(10, ge=3, le=40, description="fall of the breath sounds after wheeze")
    asymmetry_alert: bool = Field(False, description="whether left against right raises an alert")
    asymmetry_db: float = Field(CUT_OFF_DB, ge=3, le=30, description="difference between left and right")
    microphone_gains_db: dict[str, Annotated[float, Field(ge=-40, le=40)]] = Field(
        {}, max_length=64, description="added to each channel before left and right are compared"
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return _PRESET_CHANGES.get(str(given.get("preset")), {}) | given
        return given

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min_rate_per_min >= self.max_rate_per_min:
            raise ValueError(
                f"min_rate_per_min is {self.min_rate_per_min:g}; "
                f"it must be below max_rate_per_min, {self.max_rate_per_min:g}"
            )
        return self
