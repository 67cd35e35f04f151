"""Match scores for every candidate: its b and y ions against the CAD scan, its c and z ions against the ExD scan."""

import numpy as np

from postsearch.core.compiled import run_in_blocks
from postsearch.core.hashing import hash_text
from postsearch.core.qvalues import mix
from postsearch.core.settings import Settings
from postsearch.core.tables import SCORE
from postsearch.evidence.calibration import calibration_rows, one_row_a_peptide, peptide_folds
from postsearch.evidence.declaration import Method, misfit, soft
from postsearch.evidence.matching import coverage, fragmentation, probabilities, sequest
from postsearch.evidence.matching.fragment_errors import measure_errors
from postsearch.evidence.matching.matches import Matcher, scan_rows
from postsearch.evidence.matching.precursor import cleavages, mass_errors
from postsearch.evidence.rivals import best_rival
from postsearch.linking.linked import Evidence, LinkedRun

SCAN_COLUMNS = (*sequest.COLUMNS, *probabilities.COLUMNS, *fragmentation.COLUMNS, *coverage.COLUMNS)
# For a pair these are the sum over its two scans, and the others are the mean.
_SUMMED = (*sequest.COLUMNS, *probabilities.COLUMNS, "likelihood_ratio", "matched_ions", "complementary_ions")
_REPORTED_MZ = 1000.0


def compute(run: LinkedRun, settings: Settings) -> Evidence:
    peptide = hash_text(run.hits["sequence"], merge_leucines=True)
    confident = calibration_rows(run)
    errors, precursor_facts = mass_errors(run, confident)
    cad, cad_facts = _score_scans(run, peptide, confident, False, settings)
    exd, exd_facts = _score_scans(run, peptide, confident, True, settings)
    columns = {name: _combine(cad[name], exd[name], name in _SUMMED) for name in SCAN_COLUMNS}
    rival = best_rival(run.hits["precursor"].to_numpy(), peptide, columns["xcorr"])
    columns |= {"delta_cn": sequest.delta_cn(columns["xcorr"], rival), "exd_likelihood_ratio": exd["likelihood_ratio"]}
    columns |= errors | cleavages(run)
    return Evidence(
        hits={name: np.array(values, np.float32) for name, values in columns.items()},
        facts={**precursor_facts, **cad_facts, **exd_facts},
    )


METHOD = Method(
    compute,
    settings=("matching",),
    hits={
        "sp": SCORE.rescored(lambda sp: np.log1p(sp) - 4),
        "xcorr": SCORE.rescored(lambda xcorr: soft(2 * xcorr - 2)),
        "binomial": SCORE.rescored(lambda score: soft(score / 3 - 1.5)),
        "hypergeometric": SCORE.rescored(lambda score: soft(score / 3 - 1.2)),
        "poisson": SCORE,
        "likelihood_ratio": SCORE.rescored(lambda ratio: soft(ratio / 3)),
        "intensity_correlation": SCORE.rescored(lambda correlation: 5 * correlation - 1.5),
        "matched_ions": SCORE,
        "explained_intensity": SCORE.rescored(lambda share: 8 * np.sqrt(share) - 3),
        "n_terminal_coverage": SCORE.rescored(lambda share: 5 * share - 1.5),
        "c_terminal_coverage": SCORE.rescored(lambda share: 5 * share - 2),
        "longest_run": SCORE.rescored(lambda run: soft(run / 2 - 1.5)),
        "complementary_ions": SCORE.rescored(lambda pairs: soft(pairs / 2 - 0.5)),
        "fragment_error": SCORE,
        "fragment_deviation": SCORE.rescored(lambda deviation: 2 * deviation - 2.5),
        "delta_cn": SCORE.rescored(lambda delta: 5 * delta),
        "exd_likelihood_ratio": SCORE,
        "precursor_error": SCORE,
        "precursor_deviation": SCORE.rescored(misfit, trait=True),
        "isotope_error": SCORE.rescored(lambda steps: np.minimum(np.abs(steps), 2), trait=True),
        "missed_cleavages": SCORE,
        "cleavage_sites": SCORE.rescored(lambda count: np.minimum(count, 3), trait=True),
        "unspecific_ends": SCORE.rescored(lambda count: count, trait=True),
    },
)


def _score_scans(
    run: LinkedRun, peptide: np.ndarray, confident: np.ndarray, is_exd: bool, settings: Settings
) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """The scores against each precursor's scan of one kind, and the fragment errors found in those scans."""
    if not len(run.hits) or not (scan_rows(run, is_exd) >= 0).any():
        return dict.fromkeys(SCAN_COLUMNS, np.broadcast_to(np.float32("nan"), len(run.hits))), {}
    options, tolerance = settings.matching, run.exd_tolerance if is_exd else run.cad_tolerance
    matcher, fold = Matcher(run, is_exd), peptide_folds(peptide, options.folds)
    confident = matcher.with_scan(confident)
    keys = mix(peptide[confident] + matcher.hit_charge[confident].astype(np.uint64), 0)
    confident = one_row_a_peptide(run, confident, keys, options.calibration_peptides)
    errors = measure_errors(matcher, confident, tolerance, options.error_widths)
    model = fragmentation.fit_fragmentation(matcher.match(confident, errors), fold[confident], options.folds, is_exd)
    columns = {name: np.full(len(peptide), np.nan, np.float32) for name in SCAN_COLUMNS}
    hit_offsets, lengths = run.hit_offsets, np.diff(run.peptides.offsets)

    def score_precursors(start: int, stop: int) -> None:
        rows = matcher.with_scan(np.arange(hit_offsets[start], hit_offsets[stop]))
        block = matcher.match(rows, errors)
        scores = sequest.score_sequest(block, matcher.peptides, tolerance, is_exd, options)
        scores |= probabilities.score_probabilities(block, errors.window, options.peak_depth)
        scores |= fragmentation.score_fragmentation(block, fold[rows], model)
        scores |= coverage.score_coverage(block, lengths[rows], is_exd)
        for name, values in scores.items():
            columns[name][rows] = values

    run_in_blocks(score_precursors, len(run.precursors))
    kind = "exd" if is_exd else "cad"
    lines = {"offset": errors.offset, "width": errors.width} if errors.measured else {}
    return columns, {f"{kind}_{name}_da": round(float(line @ (1, _REPORTED_MZ)), 5) for name, line in lines.items()}


def _combine(cad: np.ndarray, exd: np.ndarray, summed: bool) -> np.ndarray:
    return np.where(np.isnan(cad), exd, np.where(np.isnan(exd), cad, (cad + exd) / (1 if summed else 2)))
