"""Settings for the S-score, the reliable sequence tag, leads and triage."""

from typing import Annotated, Literal

from pydantic import Field

from postsearch.core.settings.section import Section


class TagSettings(Section):
    tolerance: float = Field(
        0.01, ge=0.001, le=0.05, description="± Da for the S-score and the tag, at high resolution."
    )
    deisotoped: bool | Literal["auto"] = Field("auto", description="Whether the peaks were deisotoped before export.")
    deisotoped_below: float = Field(
        0.15, ge=0, le=1, description="`auto` assumes so if under this share of tall peaks have isotopes."
    )
    isotope_excess: float = Field(3, ge=1, description="How many times taller than expected an isotope peak may be.")
    lone_peak_mz: float = Field(
        800, ge=0, description="Below this m/z a peak without isotopes is read at every charge."
    )
    window_spacing: float = Field(1.00048, ge=1, le=1.001, description="Peptide masses lie near multiples of this.")
    window_width: float = Field(0.19, ge=0, description="Half-width in Da of the peptide mass window at mass 0.")
    window_growth: float = Field(0.0001, ge=0, description="How much that grows for each Da.")
    s_step: float = Field(575, ge=58, le=800, description="The S-score's largest step, in Da.")
    rst_step: float = Field(398, ge=58, le=500, description="The tag's largest step, in Da.")
    rst_masses: int = Field(2, ge=2, description="The fewest measured masses that make a tag.")
    verdict_ppm: float = Field(20, ge=0, description="A tag mass this close to a y ion always matches it.")
    isotope_steps: int = Field(2, ge=0, le=5, description="The largest isotope correction of a pair's precursor mass.")
    isotope_masses: int = Field(3, ge=1, description="The fewest doubly confirmed masses that justify a correction.")
    alternatives: int = Field(12, ge=1, description="How many alternatives of one step are printed.")
    charges: tuple[Annotated[int, Field(ge=1, le=20)], ...] = Field(
        (2, 3, 4, 1), min_length=1, description="Charges to try where none is known, likeliest first."
    )
    charge_margin: float = Field(
        0.5, ge=0, description="Standard deviations by which a charge must beat the likelier one."
    )
    charge_peaks: int = Field(3, ge=1, description="Peaks per 100 m/z used to find the charge at low resolution.")


class LeadSettings(Section):
    largest_shift: float = Field(400, gt=0, le=5000, description="The largest mass shift in Da, up or down.")
    ppm: float = Field(10, ge=0, le=100, description="The precursor mass tolerance, if wider than the tag's.")
    missed_cleavages: int = Field(1, ge=0, le=4, description="Missed cleavages in the FASTA's digest.")
    shortest: int = Field(6, ge=3, description="The digest's shortest peptide.")
    longest: int = Field(40, ge=3, le=200, description="The digest's longest peptide.")
    most_fitting: int = Field(1000, ge=1, description="The FASTA is skipped for a tag that fits more peptides.")
    least_support: float = Field(
        0.5, ge=0, le=1, description="The share of bonds outside the tag that must show a fragment."
    )
    per_spectrum: int = Field(3, ge=1, le=20, description="The most peptides suggested for one precursor.")
    untagged_spectra: int = Field(5000, ge=0, description="The most precursors without a tag in `leads.mgf`.")


class TriageSettings(Section):
    kept_share: float = Field(0.9, gt=0, le=1, description="The share of expected identifications to keep.")
    least_identifiable: float = Field(0.2, ge=0, le=1, description="A precursor this `identifiable` is always kept.")
    repeat_ppm: float = Field(10, gt=0, le=2000, description="How far the precursor m/z of repeat spectra may differ.")
    repeat_seconds: float = Field(60, gt=0, description="How far their retention times may differ.")
    repeat_similarity: float = Field(0.6, gt=0, le=1, description="How similar their peaks must be, as a cosine.")
