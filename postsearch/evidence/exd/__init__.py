"""ExD evidence (Baker et al. 2010): cleaned spectra, scored with weights by charge and basic terminus."""

from postsearch.core.tables import SCORE
from postsearch.evidence.declaration import Method, soft
from postsearch.evidence.exd.clean import clean_spectra
from postsearch.evidence.exd.columns import compute
from postsearch.evidence.exd.saved import load_weights, pooled_weights

__all__ = ["METHOD", "clean_spectra", "compute", "load_weights", "pooled_weights"]

METHOD = Method(
    compute,
    settings=("exd", "seed"),
    hits={
        "exd_score": SCORE.published().rescored(lambda score: soft(score / 15 - 2)),
        "exd_sum": SCORE,
        "exd_matches": SCORE,
    },
    check_settings=lambda settings: settings.exd.weights and load_weights(settings.exd.weights),
)
