"""A rescoring model as data: saving it, loading it and applying it."""

from importlib import resources
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from postsearch.confidence.rescoring.engines import Scaling
from postsearch.confidence.rescoring.features import FEATURES, Features, current_name
from postsearch.confidence.rescoring.network import Network
from postsearch.core.errors import input_error, quote
from postsearch.core.hashing import folds_of
from postsearch.core.qvalues import best_rows, mix
from postsearch.core.storage import load_saved

FORMAT_VERSION = 2
_BLOCK_ROWS = 16_384
_CURE = "Pass the model.json of an earlier postsearch output"


class _Data(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Fold(_Data):
    """What scores the precursors of one fold. It has not seen them."""

    weights: list[float]
    intercept: float
    network: Network | None = None


class Model(_Data):
    format_version: int = FORMAT_VERSION
    features: list[str]
    scalings: dict[str, Scaling] = {}  # of the features that are an engine's own numbers
    start: list[float]  # the weights that were learned from; the peptide that leads under them picks the fold
    seed: int = Field(0, ge=0, lt=2**32)
    folds: list[Fold] = Field(min_length=1)

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        networks = [fold.network for fold in self.folds if fold.network]
        sizes: list[list] = [
            self.start,
            *(fold.weights for fold in self.folds),
            *(network.hidden[1:] for network in networks),
        ]
        units = [{len(part) for part in (*net.hidden, net.hidden_intercepts, net.output)} for net in networks]
        if any(len(part) != len(self.features) for part in sizes) or any(len(counts) > 1 for counts in units):
            raise ValueError("its lists differ in length")
        if unknown := [name for name in self.features if name not in FEATURES and name not in self.scalings]:
            raise ValueError(f"it uses the unknown feature {quote(unknown[0])}")
        if any(scaling.spread <= 0 for scaling in self.scalings.values()):
            raise ValueError("a feature's spread is not positive")
        return self

    def mean_weights(self) -> dict[str, float]:
        return dict(zip(self.features, np.mean([fold.weights for fold in self.folds], axis=0).tolist(), strict=True))


def linear_model(weights: dict[str, float], intercept: float, scalings: dict[str, Scaling]) -> Model:
    values, used = list(weights.values()), {name: scalings[name] for name in weights if name in scalings}
    return Model(features=list(weights), scalings=used, start=values, folds=[Fold(weights=values, intercept=intercept)])


def built_in_prior() -> Model:
    return Model.model_validate_json(resources.files(__package__).joinpath("prior.json").read_bytes())


def load_model(path: Path) -> Model:
    content = load_saved(path, "a rescoring model", FORMAT_VERSION, _CURE)
    if content.get("format_version", 1) == 1 and isinstance(names := content.get("features"), list):
        renamed = [current_name(name) if isinstance(name, str) else name for name in names]
        content |= {"format_version": FORMAT_VERSION, "features": renamed}
    try:
        return Model.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"it is not a rescoring model: {first['msg'].removeprefix('Value error, ').lower()}"
        raise input_error(path, cause, _CURE, ".".join(map(str, first["loc"]))) from None


def leaders(features: Features, rows: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Where in `rows` each precursor's best candidate is. Ties go by hash, since files may list targets first."""
    keys = features.eligible[rows].view(np.int8), score, mix(features.peptide[rows], 0)
    return best_rows(features.precursor[rows], *keys)


def apply_model(model: Model, features: Features) -> np.ndarray:
    """Every candidate's score, worked out in blocks of whole precursors."""
    precursor = features.precursor
    edges = np.unique(np.append(np.searchsorted(precursor, precursor[::_BLOCK_ROWS]), len(precursor)))
    score = np.empty(len(precursor))
    for start, stop in pairwise(edges):
        score[start:stop] = _score_block(model, features, np.arange(start, stop))
    return score


def _score_block(model: Model, features: Features, rows: np.ndarray) -> np.ndarray:
    matrix = features.matrix(model.features, model.scalings, rows).astype(np.float64)
    group = np.unique(features.precursor[rows], return_inverse=True)[1]
    first = leaders(features, rows, matrix @ np.array(model.start))
    fold = folds_of(features.peptide[rows[first]], len(model.folds), model.seed)
    by_fold = matrix @ np.array([each.weights for each in model.folds]).T + [each.intercept for each in model.folds]
    score = by_fold[np.arange(len(rows)), fold[group]]
    # A network has seen only leaders, so it moves a precursor's candidates together, by what it makes of the best.
    best, shift = leaders(features, rows, score), np.zeros(len(first))
    for number, each in enumerate(model.folds):
        if each.network:
            chosen = best[fold == number]
            shift[fold == number] = each.network.correction(matrix[chosen], score[chosen])
    return score + shift[group]
