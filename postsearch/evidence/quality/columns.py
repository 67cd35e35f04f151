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
    cad, exd = (describe_scans(run, is_exd, settings.quality) for is_exd in (False, True))
    measures = pd.concat([cad.measures, exd.measures.drop(cad.measures.index, errors="ignore")])
    measures = measures.reindex(run.precursors.index)
    probabilities = (
        pd.Series(shipped_model().probability(scans.features), scans.features.index).reindex(measures.index)
        for scans in (cad, exd)
    )
    category = np.array([*CATEGORIES, ""], object)[measures["category"].fillna(-1).to_numpy(np.int64)]
    largest = np.finfo(np.float32).max
    return Evidence(
        precursors={
            "quality": measures["quality"].to_numpy(np.float32),
            "quality_category": pd.Series(category, dtype="str"),
            "identifiable": np.fmax(*probabilities).to_numpy(np.float32),
            **{name: measures[name].clip(upper=largest).to_numpy(np.float32) for name in BERN_FEATURES},
        }
    )
