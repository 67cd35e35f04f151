"""From ions to measured peaks: isotopes, noise, mass errors and limited resolution."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import ISOTOPE_STEP, PROTON
from postsearch.core.spectra import Spectra, make_spectra
from postsearch.core.tables import offsets_of
from postsearch.simulate.fragments import Ions, series

_MASS_PER_HEAVY_ATOM = 1850.0
_ISOTOPES = 4
_PEPTIDE_MASS_UNIT = 1.00048
_ETHYLENE_GLYCOL = 44.026215
_COUNTS_AT_DETECTION_LIMIT = 100.0


class Analyzer(NamedTuple):
    """Errors are standard deviations for a strong peak; one at the detection limit has nearly twice as much."""

    name: str
    bias_ppm: float
    error_ppm: float
    error_da: float
    unresolved_da: float  # closer peaks merge


FOURIER = Analyzer("FT", bias_ppm=0.8, error_ppm=1.8, error_da=0.0003, unresolved_da=0.012)
ION_TRAP = Analyzer("IT", bias_ppm=30.0, error_ppm=0.0, error_da=0.08, unresolved_da=0.45)


def noise(count: float, low: np.ndarray, high: np.ndarray, rng: np.random.Generator) -> Ions:
    """Peaks between each scan's limits. Most are chemical, with a peptide's mass defect, and may be strong."""
    owner = np.repeat(np.arange(len(low)), rng.poisson(count * rng.lognormal(0, 0.5, len(low))))
    mass = low[owner] + (high - low)[owner] * rng.triangular(0, 0.35, 1, len(owner))
    chemical = rng.random(len(owner)) < 0.6
    clustered = np.round(mass / _PEPTIDE_MASS_UNIT) * _PEPTIDE_MASS_UNIT + 0.05 * rng.standard_normal(len(owner))
    intensity = np.exp(rng.standard_exponential(len(owner)) * np.where(chemical, 0.5, 0.2))
    return Ions(owner, np.where(chemical, clustered, mass), np.ones(len(owner), np.int64), intensity)


def polymer(rows: np.ndarray, signal: np.ndarray, rng: np.random.Generator) -> Ions:
    """A ladder of polyethylene glycol, the commonest contaminant, for each of `rows`."""
    units = np.arange(2, 16)
    mass = (rng.uniform(0, 40, (len(rows), 1)).round() * _PEPTIDE_MASS_UNIT + units * _ETHYLENE_GLYCOL).ravel()
    owner = np.repeat(rows, len(units))
    return series(owner, mass, 1, signal[owner], rng)


def measure(ions: Ions, low: np.ndarray, high: np.ndarray, analyzer: Analyzer, rng: np.random.Generator) -> Spectra:
    """One scan for each pair of m/z limits."""
    owner, mz, intensity = _with_isotopes(ions, rng)
    spread = (analyzer.error_da + analyzer.error_ppm * 1e-6 * mz) * (1 + 0.8 / intensity)
    mz = mz * (1 + analyzer.bias_ppm * 1e-6) + spread * rng.standard_normal(len(mz))
    rows = np.flatnonzero((mz >= low[owner]) & (mz <= high[owner]))
    rows = rows[np.argsort(owner[rows] * 1e4 + mz[rows])]
    owner, mz, intensity = owner[rows], mz[rows], intensity[rows]

    resolved = (np.diff(mz, prepend=0) > analyzer.unresolved_da) | (np.diff(owner, prepend=-1) > 0)
    peak = np.cumsum(resolved) - 1
    height = np.bincount(peak, intensity)
    centre = np.bincount(peak, intensity * mz) / height
    offsets = offsets_of(owner[resolved], len(low))
    return make_spectra({}, centre.round(5), np.round(height * _COUNTS_AT_DETECTION_LIMIT), offsets)


def _with_isotopes(ions: Ions, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Poisson envelopes, less the peaks under the detection limit: a heavy ion may lose its first."""
    heavy_atoms = ions.mass / _MASS_PER_HEAVY_ATOM
    expected = ions.intensity / np.maximum(heavy_atoms, 1)
    parts = []
    for step in range(_ISOTOPES):
        rows = np.flatnonzero(expected > 0.5)
        intensity = expected[rows] * np.exp(0.15 * rng.standard_normal(len(rows)))
        rows, intensity = rows[intensity > 1], intensity[intensity > 1]
        parts.append(
            (ions.owner[rows], (ions.mass[rows] + step * ISOTOPE_STEP) / ions.charge[rows] + PROTON, intensity)
        )
        expected = expected * heavy_atoms / (step + 1)
    owner, mz, intensity = map(np.concatenate, zip(*parts, strict=True))
    return owner, mz, intensity
