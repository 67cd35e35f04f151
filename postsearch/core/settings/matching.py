"""Settings for fragment matching and retention times."""

from pydantic import Field

from postsearch.core.settings.section import Section


class MatchingSettings(Section):
    sp_consecutive: float = Field(0.075, ge=0, description="Sp's bonus for each consecutive ion of a series.")
    sp_immonium: float = Field(0.15, ge=0, description="Sp's bonus for each immonium ion.")
    xcorr_shifts: int = Field(75, ge=1, description="XCorr's background is the mean over this many bins either way.")
    peak_depth: int = Field(
        10, ge=1, le=100, description="The most peaks per 100 m/z for the binomial, hypergeometric and Poisson scores."
    )
    error_widths: float = Field(4, gt=0, description="The match tolerance, in widths of the run's fragment error.")
    calibration_peptides: int = Field(
        1500,
        ge=20,
        le=50_000,
        description="The most peptides used to calibrate fragment masses and heights.",
    )
    folds: int = Field(5, ge=2, le=20, description="Cross-validation folds for peak heights and retention times.")
    retention_peptides: int = Field(20, ge=10, description="The fewest peptides needed to calibrate retention times.")
