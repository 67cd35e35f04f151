"""Settings for joining hits to spectra and scans to each other."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from postsearch.core.settings.section import Section, ToleranceText

_METHODS = {"auto": "auto"} | dict.fromkeys(("cad", "cid", "hcd"), "CAD")
_METHODS |= dict.fromkeys(("exd", "ecd", "etd", "etcid", "ethcd"), "ExD")


def _methods(value: Any) -> Any:
    names = value.split(",") if isinstance(value, str) else None
    return ",".join(_METHODS.get(name.strip().lower(), name) for name in names) if names else value


Activation = Annotated[Literal["auto", "CAD", "ExD", "CAD,ExD", "ExD,CAD"], BeforeValidator(_methods)]


class LinkingSettings(Section):
    activation: Activation = Field(
        "auto",
        description="How scans were fragmented, if their file does not say. Two methods mean that they alternate.",
    )
    pair: bool = Field(True, description="Whether to pair the CAD and ExD scans of one precursor.")
    pair_scans: int = Field(12, ge=1, description="How many scans apart the two scans of a pair may lie.")
    pair_seconds: float = Field(30, gt=0, description="The same in seconds, for scans in separate files.")
    pair_mz: float = Field(0.011, gt=0, description="How far the isolation m/z of a pair's scans may differ.")
    ms3_scans: int = Field(50, ge=1, description="How far back an MS3 scan's parent is looked for.")
    precursor_mz: float = Field(0.02, gt=0, description="How far a hit's precursor m/z may lie from its spectrum's.")
    isotope_steps: int = Field(2, ge=0, le=5, description="How many isotope peaks apart those two may also be.")
    exd_tolerance: ToleranceText | None = Field(None, description="A separate fragment tolerance for ExD scans.")
    ms3_tolerance: ToleranceText = Field("0.5Da", description="Fragment tolerance of MS3 scans.")
