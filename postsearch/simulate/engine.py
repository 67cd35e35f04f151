"""A small search engine. It sees peaks and a database, never the truth, and treats decoys as it does targets.

The score is a binomial tail probability of the fragment matches, at the best of several peak depths, brought
to the scale of Mascot's ion score. Expect values and thresholds follow Mascot's formulas.
"""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import AMMONIA, PROTON, Y_MINUS_Z
from postsearch.chemistry.modifications import proforma
from postsearch.core.compiled import kernel, kernel_array, kernel_part, run_in_blocks
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchInfo
from postsearch.core.spectra import EXD, Spectra, take_spectra
from postsearch.core.tables import make_table
from postsearch.evidence.tallest import keep_tallest, window_ranks
from postsearch.simulate import database
from postsearch.simulate.database import Forms
from postsearch.simulate.design import ENZYMES, Design
from postsearch.simulate.proteome import DECOY_TAG, LONGEST_PEPTIDE, residue_masses

_DEPTH = 8  # peaks per window
_WINDOW = 100.0
_MASCOT_SCALE = 0.4  # Mascot's scores are a fraction of a plain binomial -10 log10 P
_INTENSITY_POINTS = 2.0  # for explaining every peak; this breaks ties
_FEWEST_CANDIDATES = 20  # Mascot's floor under the identity threshold
_PROLINE = ord("P")


def search(spectra: Spectra, targets: pd.DataFrame, decoys: pd.DataFrame, design: Design) -> Search:
    """Search every MS2 scan. The queries have two more columns: `target_candidates` and `decoy_candidates`."""
    scans = spectra.table[spectra.table["ms_level"] == 2]
    mass = (scans["precursor_mz"] - PROTON) * scans["charge"]
    rows = mass.sort_values(kind="stable").index.to_numpy()  # Mascot numbers its queries by mass
    searched = keep_tallest(take_spectra(spectra, rows), _DEPTH, _WINDOW)
    copied = ("scan", "charge", "precursor_mz", "precursor_intensity", "retention_time")
    columns = {name: searched.table[name] for name in copied}
    queries = make_table(
        QUERY_SCHEMA, {"query": np.arange(len(rows)) + 1, "spectrum": searched.table["title"], **columns}
    )
    parts = []
    for side, peptides in (("target", targets), ("decoy", decoys)):
        hits, queries[f"{side}_candidates"] = _search_database(searched, mass[rows].to_numpy(), peptides, design)
        parts.append(hits.assign(is_decoy=side == "decoy"))
    hits = pd.concat(parts, ignore_index=True).sort_values("query_row", kind="stable", ignore_index=True)
    return Search(_describe_search(design), queries, hits)


def _describe_search(design: Design) -> SearchInfo:
    enzyme = ENZYMES[design.enzyme]
    return SearchInfo(
        run=design.name,
        format="simulated search",
        engine="Mascot",
        engine_version="simulated",
        score_name="ionscore",
        spectrum_files=[f"{design.name}.mzML"],
        database=f"{design.name}.fasta",
        enzyme=design.enzyme,
        cleaves_at=enzyme.residues,
        cleaves_before=enzyme.cuts_before,
        fragment_tolerance=str(design.fragment_tolerance),
        precursor_tolerance=f"{design.precursor_ppm:g}ppm",
        activation={"CAD": "CAD", "ETD": EXD}.get(design.fragmentation, ""),
        modifications=[database.FIXED, *database.variable_modifications(design)],
        decoy_source="simulated random proteins",
        decoy_tag=DECOY_TAG,
    )


def _search_database(
    spectra: Spectra, mass: np.ndarray, peptides: pd.DataFrame, design: Design
) -> tuple[pd.DataFrame, np.ndarray]:
    """The best hits, and each query's number of candidates."""
    forms = database.enumerate_forms(peptides, design)
    window = design.precursor_ppm * 1e-6 * mass
    first, last = (np.searchsorted(forms.mass, edge).astype(np.int64) for edge in (mass - window, mass + window))
    scores = np.zeros((len(spectra), design.hits_per_query))
    best = np.zeros(scores.shape, np.int64)
    peaks = (spectra.mz, spectra.intensity, window_ranks(spectra, _DEPTH, _WINDOW), spectra.offsets)
    is_exd = kernel_array(spectra.table["activation"] == EXD, np.bool_)
    scans = (kernel_array(spectra.table["charge"], np.int64), is_exd, first, last)
    tables = (residue_masses(), database.variable_shifts(design), _tail_scores())
    tolerance = design.fragment_tolerance.da
    run_in_blocks(_score_queries, len(spectra), peaks, scans, forms, tables, tolerance, scores, best)

    query, rank = np.nonzero(scores >= 0.01)
    score = scores[query, rank].round(2)
    candidates = np.maximum(last - first, _FEWEST_CANDIDATES)[query]
    expect, threshold = candidates / 20 * 10 ** (-score / 10), 10 * np.log10(candidates)
    columns = {
        "query_row": query,
        "engine_rank": rank + 1,
        "engine_score": score,
        "engine_expect": expect,
        "engine_threshold": threshold,
        "engine_order": -np.log10(expect),
        "engine_significant": score > threshold,
    }
    return make_table(HIT_SCHEMA, columns | _describe_forms(forms, best[query, rank], peptides)), last - first


def _describe_forms(forms: Forms, rows: np.ndarray, peptides: pd.DataFrame) -> dict[str, object]:
    distinct, inverse = np.unique(rows, return_inverse=True)
    names = ["sequence", "proteins", "previous_residue", "next_residue"]
    table = peptides[names].iloc[forms.peptide[distinct]]
    sequences = table["sequence"].tolist()
    texts = database.modification_texts(sequences, forms.first_site[distinct], forms.second_site[distinct])
    table = table.assign(
        modifications=texts, peptidoform=list(map(proforma, sequences, texts)), calc_mass=forms.mass[distinct].round(6)
    )
    return {name: table[name].iloc[inverse] for name in table}


def _tail_scores() -> np.ndarray:
    """The score of k or more matches among n ions, by depth, n and k. As in Mascot, tolerance plays no part."""
    ions = 4 * LONGEST_PEPTIDE
    chance = np.arange(1, _DEPTH + 1)[:, None] / _WINDOW
    exactly = np.zeros((_DEPTH, ions, ions))
    exactly[:, 0, 0] = 1
    for n in range(1, ions):
        exactly[:, n] = exactly[:, n - 1] * (1 - chance)
        exactly[:, n, 1:] += exactly[:, n - 1, :-1] * chance
    tail = np.cumsum(exactly[:, :, ::-1], axis=2)[:, :, ::-1]
    return np.ascontiguousarray(-10 * _MASCOT_SCALE * np.log10(np.clip(tail, 1e-300, 1)))


@kernel
def _score_queries(
    start: int,
    stop: int,
    peaks: tuple,
    scans: tuple,
    forms: Forms,
    tables: tuple,
    tolerance: float,
    scores: np.ndarray,
    best: np.ndarray,
) -> None:
    mz, intensity, ranks, offsets = peaks
    charge, is_exd, first, last = scans
    residue_mass, shifts, tail_scores = tables
    ions = np.zeros(4 * LONGEST_PEPTIDE)
    matches = np.zeros(_DEPTH, np.int64)
    first_peak = np.zeros(2048, np.int64)  # at or above each whole m/z
    for query in range(start, stop):
        peak, end, total = offsets[query], offsets[query + 1], 1e-9
        for whole in range(len(first_peak)):
            while peak < end and mz[peak] < whole:
                total += intensity[peak]
                peak += 1
            first_peak[whole] = peak
        for form in range(first[query], last[query]):
            count = _predict(forms, form, charge[query], is_exd[query], residue_mass, shifts, ions)
            tried, explained = 0, 0.0
            for depth in range(_DEPTH):
                matches[depth] = 0
            for ion in range(count):
                if 140 < ions[ion] < 2000:
                    tried += 1
                    peak, tallest = first_peak[int(ions[ion] - tolerance)], -1
                    while peak < end and mz[peak] <= ions[ion] + tolerance:
                        if mz[peak] >= ions[ion] - tolerance and (tallest < 0 or ranks[peak] < ranks[tallest]):
                            tallest = peak
                        peak += 1
                    if tallest >= 0:
                        matches[ranks[tallest]] += 1
                        explained += intensity[tallest]
            score, matched = 0.0, 0
            for depth in range(_DEPTH):
                matched += matches[depth]
                score = max(score, tail_scores[depth, tried, matched])
            _keep_if_among_best(score + _INTENSITY_POINTS * explained / total, form, scores[query], best[query])


@kernel_part
def _predict(
    forms: Forms, form: int, charge: int, is_exd: bool, residue_mass: np.ndarray, shifts: np.ndarray, ions: np.ndarray
) -> int:
    """b and y, or c and z•; from 3+ also doubly charged where heavy enough. Returns how many."""
    start, stop = forms.offsets[forms.peptide[form]], forms.offsets[forms.peptide[form] + 1]
    count, b_mass = 0, 0.0
    for site in range(stop - start - 1):
        letter = forms.letters[start + site]
        b_mass += residue_mass[letter]
        if site == forms.first_site[form] or site == forms.second_site[form]:
            b_mass += shifts[letter]
        if is_exd and forms.letters[start + site + 1] == _PROLINE:
            continue
        for mass in (b_mass + AMMONIA * is_exd, forms.mass[form] - b_mass - Y_MINUS_Z * is_exd):
            ions[count] = mass + PROTON
            count += 1
            if charge > 2 and mass > 900:
                ions[count] = mass / 2 + PROTON
                count += 1
    return count


@kernel_part
def _keep_if_among_best(score: float, form: int, scores: np.ndarray, best: np.ndarray) -> None:
    place = len(scores) - 1
    if score <= scores[place]:
        return
    while place > 0 and scores[place - 1] < score:
        scores[place], best[place] = scores[place - 1], best[place - 1]
        place -= 1
    scores[place], best[place] = score, form
