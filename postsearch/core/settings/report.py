"""Settings for the HTML report."""

from pydantic import Field

from postsearch.core.settings.section import Section


class ReportSettings(Section):
    max_precursors: int = Field(5000, ge=1, description="The most precursors that the report lists.")
    max_megabytes: float = Field(24, ge=0.5, description="It lists fewer if it would be larger than this.")
    peaks_per_scan: int = Field(600, ge=10, description="How many of a scan's tallest peaks it keeps.")
    candidates: int = Field(10, ge=2, description="The most hits that it shows for one precursor.")
