"""What summary.json says, under `confidence`, of how the lists were made."""

from typing import Generic, Literal, TypeVar

from postsearch.confidence.rescoring.features import current_name
from postsearch.core.phrases import listed, percent
from postsearch.core.record import Record

Value = TypeVar("Value")

LIST_NOUNS = {"psms": "PSM", "peptides": "peptide", "proteins": "protein"}


class PerList(Record, Generic[Value]):
    psms: Value
    peptides: Value
    proteins: Value


class Winners(Record):
    targets: int
    decoys: int
    decoy_ratio: float | None = None


class ListEstimate(Record):
    """How one list's FDR was obtained."""

    basis: Literal["counted", "extrapolated", "modelled"]
    modelled_false_share: float | None = None  # the mean PEP, where it is modelled


class LeftOut(Record):
    """How many hits did not compete, by reason."""

    error_tolerant: int
    without_score: int
    incomplete_export: int = 0
    decoys_with_target_sequence: int
    vetoed: int


class RescoringSummary(Record):
    model: str  # prior, saved, linear, network, or engine where nothing was rescored
    reason: str
    weights: dict[str, float]  # by feature
    withheld: list[str]

    @property
    def feature_weights(self) -> dict[str, float]:
        """Each feature once: `weights` has a renamed one under its first name too."""
        return {current_name(name): weight for name, weight in self.weights.items()}


class EntrapmentEstimate(Record):
    original: int
    entrapment: int
    lower_bound: float | None  # of the false share; None for an empty list
    upper_estimate: float | None


class Entrapment(PerList[EntrapmentEstimate]):
    tag: str
    ratio: float


class ConfidenceSummary(Record):
    score: str  # as asked for; see `score_used`
    score_scale: str
    veto: bool
    has_decoys: bool
    fdr: float | None  # None where the engine's verdict made the lists
    fdr_method: str | None = None  # auto, count or model; None then too, and in folders of the first release
    by_authors_verdict: bool = False  # the verdict that made the lists is the one that the files record
    formula: str
    stratify: str
    engine_psms: int | None
    gain: int | None
    gain_percent: float | None
    winners: Winners
    reranked: Winners | None = None  # within the threshold
    left_out: LeftOut
    recovery: str
    rescoring: RescoringSummary | None
    accepted: PerList[int]
    decoys_within_threshold: PerList[int]
    lowest_level: PerList[float | None]
    protein_competition: str | None
    entrapment: Entrapment | None
    estimates: PerList[ListEstimate] | None = None

    @property
    def score_used(self) -> str:
        """A filtered export keeps the engine's order, though rescoring was asked for."""
        return "engine" if self.rescoring and self.rescoring.model == "engine" else self.score

    @property
    def hits_by_verdict(self) -> str:
        """What a list without an FDR starts from, in words."""
        return (
            "the hits that the files mark as accepted" if self.by_authors_verdict else "the engine's significant hits"
        )

    @property
    def modelled_false_share(self) -> float | None:
        """Of the PSM list."""
        return self.estimates.psms.modelled_false_share if self.estimates else None

    @property
    def extrapolated_lists(self) -> list[str]:
        return [LIST_NOUNS[name] for name, estimate in self.estimates or () if estimate.basis == "extrapolated"]

    def level_in_words(self, of: str = "") -> str:
        """`1% FDR`, with how it was obtained if not by counting: for the list that is named, else for all."""
        if self.fdr is None:
            return "no FDR"
        if self.fdr_method == "model":
            return f"a modelled {percent(self.fdr)} FDR"
        lists = self.extrapolated_lists
        if of:
            return f"{percent(self.fdr)} FDR" + " (extrapolated)" * (LIST_NOUNS[of] in lists)
        remark = f", extrapolated for the {listed(noun + 's' for noun in lists)}" if lists else ""
        return f"{percent(self.fdr)} FDR, by {self.formula}{remark}"
