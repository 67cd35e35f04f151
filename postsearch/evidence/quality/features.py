"""Each scan's quality measures, and the features that the model of identifiability makes of them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core.settings.quality import QualitySettings
from postsearch.evidence.quality.patterns import measure_patterns, sharpness
from postsearch.evidence.quality.relations import PEPTIDE_MASS_SPACING
from postsearch.evidence.quality.y_score import y_scores
from postsearch.linking.linked import LinkedRun

_TYPICAL_MASS = 1500.0
# Precursors measured at low resolution lie a median 0.25 Da from the nearest peptide mass.
_ACCURATE_DEFECT = 0.17


class ScanQuality(NamedTuple):
    """A run's CAD scans, or its ExD scans. Both tables have the precursor's row as their index."""

    measures: pd.DataFrame
    features: pd.DataFrame


def describe_scans(run: LinkedRun, is_exd: bool, options: QualitySettings) -> ScanQuality:
    column = "exd_row" if is_exd else "cad_row"
    precursors = run.precursors[run.precursors[column] >= 0]
    rows, charge = precursors[column].to_numpy(), precursors["charge"].to_numpy()
    mass = (precursors["precursor_mz"].to_numpy() - PROTON) * charge
    mass = np.where(mass > 0, mass, np.nan)
    tolerance = run.exd_tolerance if is_exd else run.cad_tolerance
    measures = measure_patterns(run.spectra, rows, mass, charge, tolerance, is_exd).set_index(precursors.index)
    measures["quality"], measures["category"] = y_scores(run.spectra, rows, options)
    measures.loc[np.isnan(mass), "complement_share"] = np.nan
    features = _fragment_features(measures, mass, is_exd) | _precursor_features(precursors, mass)
    return ScanQuality(measures, pd.DataFrame(features, index=precursors.index).assign(sharpness=sharpness(tolerance)))


def _fragment_features(measures: pd.DataFrame, mass: np.ndarray, is_exd: bool) -> dict[str, pd.Series]:
    """Higher is better in each, or says nothing. NaN stands for a feature that does not apply."""
    logs = np.log1p(measures.drop(columns="category"))
    chance = measures["pairs_by_chance"]
    intensity = np.log(measures["total_intensity"])
    features = {
        # Intensity scales differ between instruments, so only the place within the run can count.
        "intensity": intensity - intensity.median(),
        "concentration": logs["peak_count"] - logs["effective_peaks"],
        "y_score": measures["quality"].clip(upper=2.2),
        **measures[["isotope_share", "residue_share", "water_share", "window_share", "ladder_share"]],
        **logs[["ladder", "tryptic_ladder"]],
    }
    need_mass = {
        "complement_share": measures["complement_share"],
        **{name: measures[name] - chance for name in ("pairs_at_mass", "pairs_at_isotope", "pairs_near_mass")},
        **logs[["peaks_above", "full_ladder", "ladder_to_mass"]],
        "right_isotope": (logs["ladder_to_mass"] - logs["ladder_to_lighter_mass"]).clip(upper=0),
    }
    # ExD leaves much of the precursor, and makes few losses and no b ions, also in the best spectra.
    need_cad = {**logs[["losses", "b2_ions"]], "fragmented": -measures["precursor_share"]}
    features |= {name: values.where(mass > 0) for name, values in need_mass.items()}
    return features | {name: values * np.nan if is_exd else values for name, values in need_cad.items()}


def _precursor_features(precursors: pd.DataFrame, mass: np.ndarray) -> dict[str, pd.Series]:
    masses, charge = pd.Series(mass, precursors.index), precursors["charge"].where(mass > 0)
    defect = masses - (masses / PEPTIDE_MASS_SPACING).round() * PEPTIDE_MASS_SPACING
    defect = defect if defect.abs().median() < _ACCURATE_DEFECT else defect * np.nan
    spreads = (defect - 0.02) / (0.03 + 3e-5 * masses)
    size = np.log(masses / _TYPICAL_MASS).clip(-1.5, 1.5)
    return {
        "s_score": np.log1p(precursors["s_score"].astype(float)),
        "peptide_like_mass": -(spreads**2).clip(upper=16),
        "not_mass_deficient": defect.clip(-0.25, 0),
        "mass": size,
        "typical_mass": -(size**2),
        "multiply_charged": (charge - 2).clip(upper=0),
        "low_charge": (2 - charge).clip(-2, 0),
    }
