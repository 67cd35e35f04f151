"""The ExD columns of a run's hits."""

from dataclasses import dataclass

import numpy as np

from postsearch.chemistry.ions import EXD_IONS
from postsearch.core.hashing import folds_of, hash_text
from postsearch.core.qvalues import best_rows
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra
from postsearch.evidence.exd import weights as tables
from postsearch.evidence.exd.clean import clean
from postsearch.evidence.exd.saved import counts_fact, load_weights
from postsearch.evidence.exd.score import BY_CHANCE, MATCHED, PREDICTED, ExdHits, against_chance, match
from postsearch.linking.linked import Evidence, LinkedRun

_CHUNK = 65_536  # candidates whose counts are held at once
_MOST_DECOYS = 50_000  # far more than the fit needs


@dataclass
class _Matcher:
    run: LinkedRun
    scans: Spectra
    candidates: ExdHits

    def counts(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return match(self.run.peptides, self.candidates.where(rows), self.scans, weights, self.run.exd_tolerance)


def compute(run: LinkedRun, settings: Settings) -> Evidence:
    """Every candidate of a precursor with an ExD scan is scored against it, whichever scan the engine matched."""
    columns = {name: np.full(len(run.hits), np.nan, np.float32) for name in ("exd_score", "exd_sum", "exd_matches")}
    evidence = Evidence(hits=dict(columns), facts={"exd_counts": None, "exd_weighting": ""})
    scored = np.flatnonzero(run.precursors["exd_row"].to_numpy()[run.hits["precursor"].to_numpy()] >= 0)
    if len(scored) == 0:
        return evidence

    matcher = _prepare(run, scored, settings)
    weights = _choose_weights(matcher, settings, evidence)
    for start in range(0, len(scored), _CHUNK):
        rows = np.arange(start, min(start + _CHUNK, len(scored)))
        counts = matcher.counts(rows, weights)
        own_weights = weights[matcher.candidates.fold[rows], matcher.candidates.group[rows]]
        columns["exd_score"][scored[rows]] = against_chance(counts, own_weights)
        columns["exd_sum"][scored[rows]] = (counts[:, :, MATCHED] * own_weights).sum(axis=1)
        columns["exd_matches"][scored[rows]] = counts[:, :, MATCHED].sum(axis=1)
    return evidence


def _prepare(run: LinkedRun, scored: np.ndarray, settings: Settings) -> _Matcher:
    """A scan is cleaned once for each charge that its candidates have."""
    precursor, all_charges = run.hits["precursor"].to_numpy()[scored], run.hits["charge"].to_numpy()
    charge = all_charges[scored]
    _, first, scan = np.unique(precursor * (charge.max() + 1) + charge, return_index=True, return_inverse=True)
    cleaned = clean(run, precursor[first], charge[first], settings.exd)
    with_hcd = (cleaned.table["supplemental"] == "HCD").to_numpy()[scan]
    occurs = np.column_stack([ion.occurs(charge, with_hcd) for ion in EXD_IONS])
    group = tables.groups_of(run.peptides, all_charges)[scored]
    candidates = ExdHits(scored, scan, group, _folds(run, settings)[precursor], occurs)
    return _Matcher(run, cleaned, candidates)


def _folds(run: LinkedRun, settings: Settings) -> np.ndarray:
    """Each precursor's fold, by the sequence of its best hit, so that a peptide's repeats stay together."""
    precursor = run.hits["precursor"].to_numpy()
    best = best_rows(precursor, run.hits["engine_order"].to_numpy())
    keys = hash_text(run.hits["sequence"].iloc[best], merge_leucines=True)
    folds = np.zeros(len(run.precursors), np.int64)
    folds[precursor[best]] = folds_of(keys, settings.exd.folds, settings.seed)
    return folds


def _choose_weights(matcher: _Matcher, settings: Settings, evidence: Evidence) -> np.ndarray:
    """Weights by fold, group and ion type. What they came from goes into `evidence`."""
    options, tolerance = settings.exd, matcher.run.exd_tolerance
    chance = tables.nominal_chance(tolerance, options)
    prior = tables.fit_weights(tables.no_counts(), chance, options)
    evidence.facts["exd_weighting"] = "loaded" if options.weights else options.weighting
    if options.weights:
        fixed, high_resolution = load_weights(options.weights)
        if high_resolution != tolerance.high_resolution:
            evidence.warnings.append(
                f"The ExD weights in {options.weights.name} were fitted at {'high' if high_resolution else 'low'} "
                f"resolution, but these scans are matched at ±{tolerance}. Weights fitted from the run may do better."
            )
    elif options.weighting == "fitted":
        counts = _training_counts(matcher, np.stack([prior] * options.folds))
        total = counts.sum(axis=0)
        evidence.facts["exd_counts"] = counts_fact(total, chance, tolerance.high_resolution)
        return np.stack([tables.fit_weights(total - held_out, chance, options) for held_out in counts])
    else:
        fixed = prior if options.weighting == "prior" else tables.IS_USED.astype(np.float64)
    return np.stack([fixed] * options.folds)


def _training_counts(matcher: _Matcher, prior: np.ndarray) -> np.ndarray:
    """By fold. Without decoys, the matches that chance would give the confident hits stand in for theirs."""
    candidates, run = matcher.candidates, matcher.run
    confident = np.flatnonzero(run.confident[candidates.peptide])
    decoys = np.flatnonzero(run.hits["is_decoy"].to_numpy()[candidates.peptide])
    wrong = (decoys[:: 1 + len(decoys) // _MOST_DECOYS], MATCHED) if len(decoys) else (confident, BY_CHANCE)
    totals = np.zeros((*prior.shape, tables.COUNT_FIELDS))
    for side, (rows, matches) in enumerate(((confident, MATCHED), wrong)):
        counts = matcher.counts(rows, prior)[:, :, [matches, PREDICTED]].astype(np.float64)
        np.add.at(totals[..., 2 * side : 2 * side + 2], (candidates.fold[rows], candidates.group[rows]), counts)
    return totals
