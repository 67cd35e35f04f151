import pytest

from postsearch.core.label_columns import is_learnable, reveals_label


@pytest.mark.parametrize(
    "key", ["spectrum_q", "peptide_q", "protein_q", "posterior_error", "sage_discriminant_score", "q_value", "pep"]
)
def test_what_another_tool_fitted_with_the_decoys_is_not_kept(key):
    assert reveals_label(key) and not is_learnable(key)


@pytest.mark.parametrize("key", ["predicted_rt", "sqrt_delta_rt_model", "homology_threshold", "lnnumprot"])
def test_unfair_numbers_are_kept_but_not_learned_from(key):
    assert not reveals_label(key) and not is_learnable(key)


@pytest.mark.parametrize("key", ["hyperscore", "peplen", "delta_next", "matched_peaks", "ionfrac", "seq_coverage"])
def test_evidence_is_learned_from(key):
    assert is_learnable(key)
