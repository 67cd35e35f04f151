"""What summary.json says, under `confidence`, of how the lists were made."""

from typing import Generic, TypeVar

from postsearch.confidence.rescoring.features import current_name
from postsearch.core.record import Record

Value = TypeVar("Value")


class PerList(Record, Generic[Value]):
    psms: Value
    peptides: Value
    proteins: Value


class Winners(Record):
    targets: int
    decoys: int


class LeftOut(Record):
    """How many hits did not compete, by reason."""

    error_tolerant: int
    without_score: int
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
    fdr: float | None  # None without decoys, as are the next figures
    formula: str
    stratify: str
    engine_psms: int | None
    gain: int | None
    gain_percent: float | None
    winners: Winners
    left_out: LeftOut
    recovery: str
    rescoring: RescoringSummary | None
    accepted: PerList[int]
    decoys_within_threshold: PerList[int]
    lowest_level: PerList[float | None]
    protein_competition: str | None
    entrapment: Entrapment | None

    @property
    def score_used(self) -> str:
        """A filtered export keeps the engine's order, though rescoring was asked for."""
        return "engine" if self.rescoring and self.rescoring.model == "engine" else self.score
