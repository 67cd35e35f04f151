"""The columns that spectrum quality adds to a run's precursors."""

import numpy as np
import pandas as pd

from postsearch.core.settings import Settings
from postsearch.evidence.quality.features import describe_scans
from postsearch.evidence.quality.model import shipped_model
from postsearch.evidence.quality.y_score import CATEGORIES
from postsearch.linking.linked import Evidence, LinkedRun

BERN_FEATURES = ("peak_count", "total_intensity", "residue_share", "water_share", "complement_share", "isotope_share")


def compute(run: LinkedRun, settings: Settings) -> Evidence:
    """A pair is described by its CAD scan, for which Y was made, and is as identifiable as the better of its scans."""
    found = {name: np.full(len(run.precursors), np.nan) for name in ("quality", "identifiable", *BERN_FEATURES)}
    category = np.full(len(run.precursors), -1)
    for is_exd in (True, False):
        rows, measures, features = describe_scans(run, is_exd, settings.quality)
        found["identifiable"][rows] = np.fmax(found["identifiable"][rows], shipped_model().probability(features))
        category[rows] = measures["category"]
        for name in ("quality", *BERN_FEATURES):
            found[name][rows] = measures[name]
    largest = np.finfo(np.float32).max
    columns = {name: np.minimum(values, largest).astype(np.float32) for name, values in found.items()}
    return Evidence(precursors=columns | {"quality_category": pd.array([*CATEGORIES, ""], dtype="str").take(category)})
