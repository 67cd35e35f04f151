"""The logistic model of identifiability that ships with the package. benchmarks/identifiable.py fits it."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

MODEL_FILE = Path(__file__).with_name("identifiable.json")


class Term(BaseModel):
    """A feature is held between `low` and `high`, the range that the fit saw. Where it is missing it adds nothing."""

    centre: float
    low: float
    high: float
    weight: float


class Model(BaseModel):
    fitted_on: list[str]
    intercept: float
    sharpness: float  # added to it at high resolution, where less of each pattern is owed to chance
    terms: dict[str, Term]

    def log_odds(self, features: Any) -> np.ndarray:
        """`features` has a column for each term, and `sharpness`."""
        total = self.intercept + self.sharpness * np.asarray(features["sharpness"], float)
        for name, term in self.terms.items():
            held = np.asarray(features[name], float).clip(term.low, term.high)
            total += term.weight * np.where(np.isnan(held), 0, held - term.centre)
        return total

    def probability(self, features: Any) -> np.ndarray:
        return 1 / (1 + np.exp(-self.log_odds(features)))


@cache
def shipped_model() -> Model:
    return Model.model_validate_json(MODEL_FILE.read_bytes())
