"""Settings for the ExD and MS3 scores."""

from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat

from postsearch.core.settings.section import Section


class ExdSettings(Section):
    weighting: Literal["fitted", "prior", "flat"] = Field(
        "fitted", description="Where the ion types' weights come from."
    )
    weights: Path | None = Field(None, description="An earlier run's `exd_weights.json`, to use instead.")
    prior_ions: float = Field(500, ge=1, description="In the fit, a built-in weight counts as much as this many ions.")
    folds: int = Field(3, ge=2, le=20, description="Cross-validation folds for fitted weights.")
    peaks_per_window: int = Field(10, ge=1, le=1000, description="The tallest peaks kept in each window.")
    window: float = Field(100, ge=10, description="The width of those windows, in m/z.")
    singly_charged_losses: float = Field(
        60, ge=0, description="Peaks within this many Da below a 1+ charge-reduced precursor are removed."
    )
    multiply_charged_losses: tuple[float, ...] = Field(
        (-60, -59, -58, -45, -44, -43, -29, -28, -17, -16, -2, -1, 1),
        description="Peaks this many Da from the other charge-reduced precursors are removed.",
    )
    precursor_isotopes: int = Field(
        3, ge=0, le=20, description="Isotope peaks removed with the precursor and each charge-reduced form."
    )


class Ms3Settings(Section):
    peaks_per_window: int = Field(4, ge=1, le=1000, description="The tallest peaks kept in each window.")
    window: float = Field(100, ge=10, description="The width of those windows, in m/z.")
    isolation_tolerance: float = Field(
        0.5, gt=0, le=5, description="How far the isolated m/z may lie from that of a candidate's ion."
    )
    precursor_losses: tuple[PositiveFloat, ...] = Field(
        (18.010565, 17.026549),
        description="Neutral losses in Da that any precursor may show.",
    )
