"""The precursors, candidates and peaks that the page holds, packed for assets/records.js."""

import base64
import re
from typing import Any

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import RESIDUE_MASS
from postsearch.chemistry.modifications import C_TERM, UNPLACED, Modification, labile_loss
from postsearch.core.spectra import Spectra
from postsearch.leads.reading import with_shifts
from postsearch.report import details, ions
from postsearch.report.charts.spec import significant
from postsearch.report.proteins import ShownProteins
from postsearch.report.selection import PrecursorSelector
from postsearch.report.sites import placement_table
from postsearch.results.folder import OutputFolder
from postsearch.results.summary import RunRecord

_PRECURSOR_COLUMNS = (
    *("precursor", "run", "run_index", "query", "spectrum", "scan", "charge", "precursor_mz"),
    *("retention_time", "sequence", "peptidoform", "proteins", "engine_score", "score", "stratum", "q_value", "pep"),
    *("s_score", "rst", "rst_verdict", "quality", "quality_category", "identifiable"),
)
_SCAN_COLUMNS = ("precursor", "kind", "activation", "supplemental", "scan", "precursor_mz", "is_sps")
_EXACT_COLUMNS = ("length", "psms", "precursor_mz", "retention_time", "mass_shift")
_LONGEST_TEXT = {"proteins": 400, "subset_proteins": 400, "description": 300, "spectrum": 300, "alternatives": 200}
_LONGEST_RIVAL_PROTEINS = 120
_FULL_HEIGHT = 2**15 - 1


def embed(
    folder: OutputFolder, selector: PrecursorSelector, chosen: np.ndarray, proteins: ShownProteins, sites: pd.DataFrame
) -> dict[str, Any]:
    precursors = folder.precursors.iloc[chosen]
    candidates = details.candidates_of(folder, chosen)
    candidates["proteins"] = _clip(candidates["proteins"], _LONGEST_RIVAL_PROTEINS)
    scans, peaks = _pack_scans(details.scans_of(folder, chosen), folder)
    leads = with_shifts(selector.leads[selector.leads["precursor"].isin(chosen)])
    accessions = candidates["proteins"].str.replace(r"(?s);.*", "", regex=True).unique().tolist()
    return {
        "precursors": _records(_listed(precursors, selector)),
        "candidates": _records(candidates),
        "proteins": _records(proteins.groups),
        "proteinPeptides": _records(proteins.peptides.drop(columns=["end", "protein_length"])),
        "sites": _records(sites),
        "placements": _records(placement_table(folder, chosen)),
        "leads": _records(leads),
        "scans": _records(scans),
        "peaks": peaks,
        "tags": _tags(precursors),
        "descriptions": {name: text[:200] for name in accessions if (text := folder.descriptions.get(name))},
        "labileLosses": _labile_losses(pd.concat([candidates["modifications"], leads["modifications"]])),
        "positions": {"cTerminus": C_TERM, "unplaced": UNPLACED},
        "tolerances": [_tolerances(run, folder) for run in folder.summary.runs],
        "residues": RESIDUE_MASS,
        "ions": ions.rules(),
        "hasOwnScore": folder.settings.score != "engine",
    }


def _listed(precursors: pd.DataFrame, selector: PrecursorSelector) -> pd.DataFrame:
    """Accepted PSMs first, best first."""
    conflicts = selector.conflicts.reindex(precursors["precursor"].to_numpy())
    listed = precursors[list(_PRECURSOR_COLUMNS)].assign(
        rank=precursors["rank"].where(precursors["rank"] != "", precursors["class"]),
        localised_peptidoform=precursors.get("localised_peptidoform", ""),  # the first release has none
        status=details.statuses(precursors),
        conflicting=conflicts["peptidoform"].fillna("").array,
        conflicting_score=conflicts["engine_score"].to_numpy(),
    )
    return listed.iloc[np.lexsort((-precursors["score"].to_numpy(), ~precursors["accepted"].to_numpy()))]


def _pack_scans(spectra: Spectra, folder: OutputFolder) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Six bytes a peak: m/z to 0.06 ppm, and the square root of its share of the base peak."""
    counts = np.diff(spectra.offsets)
    kept = _tallest(spectra, folder.settings.report.peaks_per_scan)
    kept_counts = np.minimum(counts, folder.settings.report.peaks_per_scan)
    base = np.zeros(len(spectra), np.float32)
    base[counts > 0] = np.maximum.reduceat(spectra.intensity, spectra.offsets[:-1][counts > 0])
    heights = np.ceil(np.sqrt(spectra.intensity / np.repeat(base, counts)) * _FULL_HEIGHT)
    heights[details.intact_peaks(spectra, folder.precursors)] *= -1
    table = spectra.table[list(_SCAN_COLUMNS)].assign(
        first=np.cumsum(kept_counts) - kept_counts, kept=kept_counts, peaks=counts, base=base
    )
    peaks = {"mz": _base64(spectra.mz[kept], "<f4"), "heights": _base64(heights[kept], "<i2")}
    return table, peaks | {"fullHeight": _FULL_HEIGHT}


def _tallest(spectra: Spectra, most: int) -> np.ndarray:
    kept = np.ones(len(spectra.mz), bool)
    for row in np.flatnonzero(np.diff(spectra.offsets) > most):
        first, last = spectra.offsets[row : row + 2]
        kept[first + np.argsort(-spectra.intensity[first:last], kind="stable")[most:]] = False
    return kept


def _base64(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode("ascii")


def _tags(precursors: pd.DataFrame) -> dict[int, dict[str, Any]]:
    tagged = precursors[precursors["rst"] != ""]
    fields = (tagged[name].tolist() for name in ("precursor", "rst", "rst_masses", "monoisotopic_mass"))
    return {number: tag._asdict() for number, *parts in zip(*fields, strict=True) if (tag := details.tag_of(*parts))}


def _labile_losses(modifications: pd.Series) -> dict[str, float]:
    """By the `mass:name` of each modification in these texts."""
    kinds = sorted(set(re.findall(r":([^:;]*):([^;]*)", ";".join(modifications.unique().tolist()))))
    return {f"{mass}:{name}": labile_loss(Modification(UNPLACED, float(mass), name)) for mass, name in kinds}


def _tolerances(run: RunRecord, folder: OutputFolder) -> dict[str, Any]:
    return {
        kind: {"da": tolerance.da, "ppm": tolerance.ppm, "highResolution": tolerance.high_resolution}
        for kind, tolerance in details.tolerances_of(run, folder).items()
    }


def _records(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {name: _cells(name, table[name]) for name in table}


def _cells(name: str, column: pd.Series) -> list[Any]:
    if column.dtype.kind == "f":
        values = significant(column, 9 if name in _EXACT_COLUMNS else 4)
        return list(np.where(np.isfinite(values), values, np.array(None)).tolist())
    return list((_clip(column, _LONGEST_TEXT[name]) if name in _LONGEST_TEXT else column).to_numpy().tolist())


def _clip(texts: pd.Series, longest: int) -> pd.Series:
    return texts.where(texts.str.len() <= longest, texts.str.slice(0, longest) + "…")
