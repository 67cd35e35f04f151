"""The MS3 columns of a run's hits, and the combined score."""

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.core.qvalues import best_rows
from postsearch.core.search import SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.spectra import take_spectra
from postsearch.core.tables import offsets_of, ragged_positions
from postsearch.evidence.ms3.ions import CHARGE, KIND, NO_ION, SIZE, ion_name
from postsearch.evidence.ms3.score import prepare_scans, score_pairs
from postsearch.linking.linked import Evidence, LinkedRun
from postsearch.readers.columns import join_by_row

_SMALLEST_PROBABILITY = 1e-300


def compute(run: LinkedRun, settings: Settings) -> Evidence:
    """`ms3_score` is NaN for a precursor without a scorable MS3 scan, and 0 for a hit that explains none."""
    scans = run.spectra.table
    is_ms3 = (scans["ms_level"] == 3).to_numpy() & (np.diff(run.spectra.offsets) > 0)
    is_sps = is_ms3 & scans["is_sps"].to_numpy()
    linked = (scans["parent"] >= 0).to_numpy() & (scans["precursor"] >= 0).to_numpy()
    rows = np.flatnonzero(is_ms3 & linked & ~is_sps)
    owners = scans["precursor"].to_numpy()
    rows = rows[np.argsort(owners[rows], kind="stable")]
    scan_offsets = offsets_of(owners[rows], len(run.precursors))

    hits = _score_hits(run, rows, scan_offsets, settings)
    ms2_score, scales = _ms2_scores(run)
    hits["combined_score"] = (ms2_score + np.nan_to_num(hits["ms3_score"])).astype(np.float32)
    orphans = int((is_ms3 & ~is_sps & ~linked).sum())
    counts = {"usable": len(rows), "reporter_ion": int(is_sps.sum()), "without_parent": orphans}
    warnings = [
        f"{orphans:,} MS3 scans were not scored, because their MS2 scans were not found. "
        "An mzML of the whole run keeps the links between scans."
    ]
    return Evidence(
        hits=dict(hits),
        precursors={"ms3_scans": np.diff(scan_offsets).astype(np.int32)},
        facts={"ms3_scans": counts, "ms2_scales": scales},
        warnings=warnings if orphans else [],
    )


def _score_hits(run: LinkedRun, rows: np.ndarray, scan_offsets: np.ndarray, settings: Settings) -> dict:
    count = len(run.hits)
    score = np.full(count, np.nan, np.float32)
    of_scan, pair_offsets = ragged_positions(scan_offsets, run.hits["precursor"].to_numpy())
    if len(of_scan) == 0:
        no_text = pd.Series("", index=range(count), dtype="str")
        return {"ms3_score": score, "ms3_ion": no_text, "ms3_ions": no_text}

    hit = np.repeat(np.arange(count), np.diff(pair_offsets))
    scans = prepare_scans(take_spectra(run.spectra, rows), run.ms3_tolerance, settings.ms3)
    scores, ions = score_pairs(run.peptides, hit, run.hits["charge"].to_numpy()[hit], scans, of_scan, settings.ms3)
    assigned = ions[:, KIND] != NO_ION
    best = best_rows(hit, scores, assigned)
    score[hit[best]] = scores[best]
    names = _ion_names(ions)
    return {
        "ms3_score": score,
        "ms3_ion": join_by_row(names.take(best), hit[best], count),
        "ms3_ions": join_by_row(names.filter(assigned), hit[assigned], count),
    }


def _ion_names(ions: np.ndarray) -> pa.Array:
    keys = (np.round(ions[:, SIZE]) * 1000 + ions[:, CHARGE]) * 10 + ions[:, KIND]
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return pa.array([ion_name(ion[KIND], ion[CHARGE], ion[SIZE]) for ion in ions[first]]).take(inverse)


def _ms2_scores(run: LinkedRun) -> tuple[np.ndarray, list[str]]:
    """Each hit's MS2 score on the -10 log10 scale, and for each search what that was taken from."""
    scores, scales = np.full(len(run.hits), np.nan), []
    stated = run.hits[["engine_score", "engine_pvalue", "engine_expect"]]
    for number, info in enumerate(run.searches):
        own = (run.hits["search"] == number).to_numpy()
        scores[own], scale = _on_mascot_scale(stated[own], info)
        scales.append(scale)
    return scores, scales


def _on_mascot_scale(hits: pd.DataFrame, info: SearchInfo) -> tuple[np.ndarray, str]:
    if info.has_ion_scores:
        return hits["engine_score"].to_numpy(), "Mascot's ion score"
    # One source for the whole search: a p-value and an expect value are not on one scale.
    column, words = max(
        ("engine_pvalue", "p-value"), ("engine_expect", "expect value"), key=lambda source: hits[source[0]].count()
    )
    scores = -10 * np.log10(np.maximum(hits[column].to_numpy(), _SMALLEST_PROBABILITY))
    return scores, f"-10 log10 of {info.engine}'s {words}" if hits[column].count() else ""
