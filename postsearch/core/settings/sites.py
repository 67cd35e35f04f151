"""Settings for modification sites."""

from pydantic import Field

from postsearch.core.settings.section import Section


class SiteSettings(Section):
    most_placements: int = Field(
        5000, ge=1, le=100_000, description="A hit with more placements than this is not localised; 1 scores none."
    )
    lowest_score: float = Field(5, gt=0, description="A site that scores lower is never localised, whatever the FLR.")
    mascot_delta: float = Field(10, gt=0, description="Without spectra: the Mascot delta score that localises a site.")
    slip: float = Field(6, gt=0, description="Without spectra: the SLIP score that localises a site.")
