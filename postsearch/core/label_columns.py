"""The one rule for which of an engine's numbers rescoring may see. A `key` is a name as `score_key` spells it."""

import re

# Fitted with the decoys, or telling them from targets
_REVEALS_LABEL = re.compile(
    r"prophet|percolator|peptideshaker|discriminant|posterior|fdr|q_?val|decoy|target|reverse|protein(?!_?prospector)"
    r"|^lib_"  # SpectraST's facts about a library entry, such as its place in the file
    r"|(^|_)(label|pep|q|svm(_?score)?)$"
)
# Worked out from proteins, from other spectra or from the confident targets, or apart for targets and decoys;
# cleavage counts, which engines get wrong for the decoys that they make; and a hit's place in the file.
_UNFAIR = re.compile(
    r"threshold|homology|identity|qmatch|sibling|prot(?!on)|predicted_|delta_rt_model|delta_mobility"
    r"|missed_cleav|tol_term|pep_?site|num_?pep$"
    r"|(^|_)(ntt|nmc|nsp|nss|nrs|nse|nsi|nsm|probability|scan|scannr|index|id|hit_rank)$"
)


def reveals_label(key: str) -> bool:
    """Readers do not keep such a column."""
    return _REVEALS_LABEL.search(key) is not None


def is_learnable(key: str) -> bool:
    return not (reveals_label(key) or _UNFAIR.search(key))
