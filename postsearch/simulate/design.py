"""What to simulate."""

from dataclasses import dataclass, fields
from typing import Literal, NamedTuple

from postsearch.core.errors import PostsearchError
from postsearch.core.tolerance import Tolerance


class Enzyme(NamedTuple):
    residues: str
    cuts_before: bool
    blocked_by_proline: bool


ENZYMES = {
    "Trypsin": Enzyme("KR", cuts_before=False, blocked_by_proline=True),
    "Lys-C": Enzyme("K", cuts_before=False, blocked_by_proline=True),
    "Lys-N": Enzyme("K", cuts_before=True, blocked_by_proline=False),
}
_FRAGMENTATIONS = ("CAD", "ETD", "CAD+ECD")


@dataclass(frozen=True)
class Design:
    """One run and its search. With `missing_share=1` no protein is present, so every hit is random."""

    name: str = "simulated"
    precursors: int = 1000

    # The sample
    proteins: int = 1500  # in the target database
    present_share: float = 0.3  # of those proteins
    homologue_share: float = 0.1  # proteins that begin as another one does, and so share peptides
    enzyme: Literal["Trypsin", "Lys-C", "Lys-N"] = "Trypsin"
    repeats: float = 1.4  # precursors for each distinct peptide
    non_peptide_share: float = 0.12  # of all precursors
    missing_share: float = 0.15  # of peptides: not in the database
    unsearched_share: float = 0.06  # of peptides: with a modification that the search does not know
    phospho_share: float = 0.0  # of peptides; above 0 the search allows phosphorylation of S, T and Y
    isomer_share: float = 0.0  # of phosphopeptides with a free S, T or Y: isolated together with a positional isomer
    serine_run_share: float = 0.0  # of residues after an S or T: a serine, as in the stretches that kinases favour

    # The instrument
    fragmentation: Literal["CAD", "ETD", "CAD+ECD"] = "CAD"
    high_resolution: bool = True  # of MS2 scans; MS3 scans are always an ion trap's
    signal: float = 5.0  # a typical fragment over the detection limit, in the median spectrum
    signal_spread: float = 1.0  # standard deviation of its natural logarithm between spectra
    noise_peaks: float = 60.0  # in the median spectrum
    coisolated_share: float = 0.15  # of precursors: with fragments of a second, unknown peptide
    phosphate_loss_share: float = 0.45  # of a phosphorylated CAD fragment: what loses phosphoric acid
    failed_exd_share: float = 0.0  # of ExD scans: without backbone fragments
    ms3_share: float = 0.0  # of CAD scans: their tallest fragment is fragmented again
    gradient_seconds: float = 3600.0

    # The search
    precursor_ppm: float = 20.0  # half-width of the window that candidates come from
    hits_per_query: int = 5  # targets, and as many decoys

    def __post_init__(self) -> None:
        if self.enzyme not in ENZYMES:
            raise PostsearchError(f"Design.enzyme is {self.enzyme!r}. Choose from {', '.join(ENZYMES)}.")
        if self.fragmentation not in _FRAGMENTATIONS:
            choices = ", ".join(_FRAGMENTATIONS)
            raise PostsearchError(f"Design.fragmentation is {self.fragmentation!r}. Choose from {choices}.")
        for name in (field.name for field in fields(self) if field.name.endswith("_share")):
            if not 0 <= getattr(self, name) <= 1:
                raise PostsearchError(f"Design.{name} is {getattr(self, name)}. Give a share from 0 to 1.")
        for name in ("precursors", "proteins", "repeats", "hits_per_query"):
            if not getattr(self, name) >= 1:
                raise PostsearchError(f"Design.{name} is {getattr(self, name)}. Give at least 1.")
        for name in ("signal", "signal_spread", "noise_peaks", "gradient_seconds", "precursor_ppm"):
            if not getattr(self, name) >= 0:
                raise PostsearchError(f"Design.{name} is {getattr(self, name)}. Give 0 or more.")

    @property
    def has_cad(self) -> bool:
        return self.fragmentation != "ETD"

    @property
    def has_exd(self) -> bool:
        return self.fragmentation != "CAD"

    @property
    def fragment_tolerance(self) -> Tolerance:
        """What the search uses."""
        return Tolerance(da=0.02 if self.high_resolution else 0.5)
