"""Each scan's quality measures, and the features that the model of identifiability makes of them."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import PROTON
from postsearch.core.settings.quality import QualitySettings
from postsearch.evidence.quality.patterns import measure_patterns, sharpness
from postsearch.evidence.quality.relations import PEPTIDE_MASS_SPACING
from postsearch.evidence.quality.y_score import y_scores
from postsearch.linking.linked import LinkedRun

_TYPICAL_MASS = 1500.0
# Precursors measured at low resolution lie a median 0.25 Da from the nearest peptide mass.
_ACCURATE_DEFECT = 0.17

Columns = dict[str, np.ndarray]


class ScanQuality(NamedTuple):
    """A run's CAD scans, or its ExD scans."""

    precursors: np.ndarray  # the row of each
    measures: Columns
    features: Columns


def describe_scans(run: LinkedRun, is_exd: bool, options: QualitySettings) -> ScanQuality:
    scan_rows = run.precursors["exd_row" if is_exd else "cad_row"].to_numpy()
    own = np.flatnonzero(scan_rows >= 0)
    mz, charge, s_score = (run.precursors[name].to_numpy()[own] for name in ("precursor_mz", "charge", "s_score"))
    mass = (mz - PROTON) * charge
    mass = np.where(mass > 0, mass, np.nan)
    tolerance = run.exd_tolerance if is_exd else run.cad_tolerance
    measures = measure_patterns(run.spectra, scan_rows[own], mass, charge, tolerance, is_exd)
    measures["quality"], measures["category"] = y_scores(run.spectra, scan_rows[own], options)
    measures["complement_share"][np.isnan(mass)] = np.nan
    with np.errstate(all="ignore"):
        features = _fragment_features(measures, mass, is_exd) | _precursor_features(mass, charge, s_score)
    return ScanQuality(own, measures, features | {"sharpness": np.full(len(own), sharpness(tolerance))})


def _fragment_features(measures: Columns, mass: np.ndarray, is_exd: bool) -> Columns:
    """Higher is better in each, or says nothing. NaN stands for a feature that does not apply."""
    logs = {name: np.log1p(values) for name, values in measures.items()}
    chance = measures["pairs_by_chance"]
    intensity = np.log(measures["total_intensity"])
    shares = ("isotope_share", "residue_share", "water_share", "window_share", "ladder_share")
    features = {
        # Intensity scales differ between instruments, so only the place within the run can count.
        "intensity": intensity - _median(intensity),
        "concentration": logs["peak_count"] - logs["effective_peaks"],
        "y_score": np.minimum(measures["quality"], 2.2),
        **{name: measures[name] for name in shares},
        **{name: logs[name] for name in ("ladder", "tryptic_ladder")},
    }
    need_mass = {
        "complement_share": measures["complement_share"],
        **{name: measures[name] - chance for name in ("pairs_at_mass", "pairs_at_isotope", "pairs_near_mass")},
        **{name: logs[name] for name in ("peaks_above", "full_ladder", "ladder_to_mass")},
        "right_isotope": np.minimum(logs["ladder_to_mass"] - logs["ladder_to_lighter_mass"], 0),
    }
    # ExD leaves much of the precursor, and makes few losses and no b ions, also in the best spectra.
    need_cad = {"losses": logs["losses"], "b2_ions": logs["b2_ions"], "fragmented": -measures["precursor_share"]}
    features |= {name: np.where(mass > 0, values, np.nan) for name, values in need_mass.items()}
    return features | {name: values * np.nan if is_exd else values for name, values in need_cad.items()}


def _precursor_features(mass: np.ndarray, charge: np.ndarray, s_score: np.ndarray) -> Columns:
    charge = np.where(mass > 0, charge, np.nan)
    defect = mass - np.round(mass / PEPTIDE_MASS_SPACING) * PEPTIDE_MASS_SPACING
    defect = defect if _median(np.abs(defect)) < _ACCURATE_DEFECT else defect * np.nan
    spreads = (defect - 0.02) / (0.03 + 3e-5 * mass)
    size = np.log(mass / _TYPICAL_MASS).clip(-1.5, 1.5)
    return {
        "s_score": np.log1p(s_score.astype(float)),
        "peptide_like_mass": -np.minimum(spreads**2, 16),
        "not_mass_deficient": defect.clip(-0.25, 0),
        "mass": size,
        "typical_mass": -(size**2),
        "multiply_charged": np.minimum(charge - 2, 0),
        "low_charge": (2 - charge).clip(-2, 0),
    }


def _median(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan
