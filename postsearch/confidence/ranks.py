"""Classes and ranks (Savitski 2005): how far a precursor's own spectra bear out a hit."""

import numpy as np
import pandas as pd

# The rows of the rank table, best first. A grade is a position here; UNGRADED is for want of a spectrum.
CLASSES = ("A", "A", "A", "A", "A", "B", "C")
RANKS = ("AAA", "AA", "A", "A-", "a", "", "")
AAA, AA, A, A_MINUS, SMALL_A, B, C, UNGRADED = range(8)


def grade_hits(candidates: pd.DataFrame, significant: np.ndarray, recovered: np.ndarray, min_s: int) -> np.ndarray:
    """The first rule that fits wins. A conflict at low resolution counts as no tag, so `vetoed` is the conflict."""
    s_score, pairs = candidates["s_score"].to_numpy(), candidates["has_pairs"].to_numpy(bool)
    confirmed = (candidates["rst_verdict"] == "confirmed").to_numpy()
    rules = [
        (np.isnan(s_score), UNGRADED),
        (s_score < min_s, C),
        (candidates["vetoed"].to_numpy(bool), B),
        (pairs & confirmed & significant, AAA),
        (pairs & significant, AA),
        (pairs & confirmed, A),
        (pairs & recovered, A_MINUS),
        (~pairs & (s_score > min_s) & (significant | recovered), SMALL_A),
    ]
    return np.select([rule for rule, _ in rules], [np.int8(grade) for _, grade in rules], np.int8(B))


def grade_precursors(precursors: pd.DataFrame, shown: np.ndarray, hit_grades: np.ndarray, min_s: int) -> np.ndarray:
    """That of the hit shown for it; with no hit, S alone decides."""
    s_score = precursors["s_score"].to_numpy()
    grades = np.select([np.isnan(s_score), s_score < min_s], [UNGRADED, C], B)
    grades[shown >= 0] = hit_grades[shown[shown >= 0]]
    return grades


def class_and_rank(grades: np.ndarray) -> pd.DataFrame:
    columns = {"class": CLASSES, "rank": RANKS}
    return pd.DataFrame({name: pd.array([*texts, ""], dtype="str").take(grades) for name, texts in columns.items()})
