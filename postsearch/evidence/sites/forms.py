"""The forms that a fragment takes, and how strongly a peak speaks for each.

A fragment that has lost phosphoric acid weighs what the unmodified one does without water. So both losses are
modelled, and such a peak counts only as far as the run shows the one to be commoner than the other.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from postsearch.chemistry.ions import N_TERMINAL
from postsearch.chemistry.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_STEP, WATER
from postsearch.core.tolerance import Tolerance
from postsearch.evidence.matching.fragment_errors import measure_errors
from postsearch.evidence.matching.fragmentation import fit_fragmentation, grade_of
from postsearch.evidence.matching.ions import FragmentIons, ion_types
from postsearch.evidence.matching.matches import FragmentErrors, Matcher, match_ions
from postsearch.evidence.matching.peaks import RankedPeaks

# By how many grades of the fragmentation model each form is likelier than the ion, before the run has been seen
_MAIN_FORMS = {"plain": 0, "labile group kept": -1, "labile group lost": -2}
_SATELLITES = {
    "second isotope": -3,
    "third isotope": -6,
    "less water": -5,
    "less two waters": -6,
    "less ammonia": -5,
    "a ion": -4,
    "all labile groups lost": -3,
    "labile group and water lost": -5,
}
# A satellite is far likelier beside its main peak than alone, so it has a second entry for that case.
_BESIDE = " beside its ion"
_START = _MAIN_FORMS | _SATELLITES | {name + _BESIDE: steps + 2 for name, steps in _SATELLITES.items()}
_TRIED_STEPS = np.arange(-12, 5)
_SEEN_SURPRISE = 3.0
# Satellites repeat what their ion says, so their odds count only in part.
_SATELLITE_WEIGHT = 0.3
# Errors are measured on tall peaks, but a site often hangs on a weak one, which strays further.
_WIDER_ERRORS = 1.5
_WIDER_WINDOW = 3.0
_WIDEST_WINDOW_DA = 0.5
_REFERENCE_MZ = 1000.0


class PeakOdds(NamedTuple):
    """Each peak that a form of an ion explains, and the odds that it is that form and no chance peak."""

    ion: np.ndarray
    peak: np.ndarray
    odds: np.ndarray


class _Matched(NamedTuple):
    form: str
    tried: np.ndarray  # the ions that can take the form
    ion: np.ndarray  # those with a peak
    peak: np.ndarray
    surprise: np.ndarray


@dataclass(frozen=True)
class ScanModel:
    """What the scans of one activation look like in one run."""

    is_exd: bool
    errors: FragmentErrors
    weights: np.ndarray  # these two are the fragmentation model's
    levels: np.ndarray
    steps: dict[str, int]  # by form

    def peak_odds(self, scan: np.ndarray, peaks: RankedPeaks, ions: FragmentIons) -> PeakOdds:
        grades, parts = self.grades(ions), []
        for form, _, ion, peak, surprise in self.match_forms(scan, peaks, ions):
            grade = np.clip(grades[ion] + self.steps[form], 0, len(self.levels) - 1)
            odds = self.levels[grade, peaks.level[peak]] * surprise / self.levels[grade, 0]
            parts.append((ion, peak, odds if form in _MAIN_FORMS else odds * _SATELLITE_WEIGHT))
        return PeakOdds(*map(np.concatenate, zip(*parts, strict=True)))

    def grades(self, ions: FragmentIons) -> np.ndarray:
        return grade_of(np.asarray(sum(self.weights[term] for term in ions.terms.T)))

    def match_forms(self, scan: np.ndarray, peaks: RankedPeaks, ions: FragmentIons) -> Iterator[_Matched]:
        is_seen, no_loss = np.zeros(len(ions.mz), bool), np.zeros(len(ions.mz), np.float32)
        for form, applies, shift in _forms(ions, self.is_exd):
            tried = np.flatnonzero(applies)
            offsets, mz = np.searchsorted(tried, ions.offsets), (ions.mz + shift)[tried]
            shifted = ions._replace(offsets=offsets, mz=mz, one_loss=no_loss, all_losses=no_loss)
            matches = match_ions(scan, peaks, shifted, self.errors)
            found = np.flatnonzero(matches.peak >= 0)
            ion, peak, surprise = tried[found], matches.peak[found], matches.surprise[found]
            if form in _MAIN_FORMS:
                is_seen[ion] |= (surprise > _SEEN_SURPRISE) & (form != "labile group lost")
                yield _Matched(form, applies, ion, peak, surprise)
                continue
            for name, these in ((form, applies & ~is_seen), (form + _BESIDE, applies & is_seen)):
                own = these[ion]
                yield _Matched(name, these, ion[own], peak[own], surprise[own])

    def after_loss(self) -> "ScanModel":
        """For the MS3 scan of a precursor that has already lost a labile group."""
        return replace(self, steps=self.steps | {"labile group lost": 0, "labile group kept": -4})


def fit_scan_model(matcher: Matcher, rows: np.ndarray, tolerance: Tolerance, widths: float) -> ScanModel:
    """From the hits `rows`, as the engine placed their modifications. Nothing that is fitted depends on a site."""
    errors = measure_errors(matcher, rows, tolerance, widths)
    if errors.measured:
        wider = np.clip(_WIDEST_WINDOW_DA / (errors.window @ (1, _REFERENCE_MZ)), 1, _WIDER_WINDOW)
        errors = replace(errors, width=errors.width * _WIDER_ERRORS, window=errors.window * wider)
    block = matcher.match(rows, errors)
    # No hit is in the one fold, so its model is fitted to all of them.
    fitted = fit_fragmentation(block, np.ones(len(rows), np.int64), 1, matcher.is_exd)
    model = ScanModel(matcher.is_exd, errors, fitted.weights[0], fitted.levels[0], _START)
    grades = model.grades(block.ions)
    matched = model.match_forms(block.scan, block.peaks, block.ions)
    return replace(model, steps=_START | {each.form: _fit_steps(model, grades, block.peaks, each) for each in matched})


def _fit_steps(model: ScanModel, grades: np.ndarray, peaks: RankedPeaks, matched: _Matched) -> int:
    """The likeliest number of grades between a form and its ion, held to the starting value."""
    shifted = np.clip(np.arange(len(model.levels)) + _TRIED_STEPS[:, None], 0, len(model.levels) - 1)
    absent = np.log(model.levels[shifted, 0]) @ np.bincount(grades[matched.tried], minlength=len(model.levels))
    grade = shifted[:, grades[matched.ion]]
    odds = model.levels[grade, peaks.level[matched.peak]] * matched.surprise / model.levels[grade, 0]
    penalty = (_TRIED_STEPS - _START[matched.form]) ** 2 / 2
    return int(_TRIED_STEPS[np.argmax(absent + np.log1p(odds).sum(axis=1) - penalty)])


def _forms(ions: FragmentIons, is_exd: bool) -> Iterator[tuple[str, np.ndarray, np.ndarray | float]]:
    """Each form, the ions that can take it and its shift in m/z. ExD leaves labile groups on."""
    types = ion_types(is_exd)
    per_charge = np.array([1 / ion.charge for ion in types])[ions.series]
    every, is_labile = np.ones(len(ions.mz), bool), ions.one_loss > 0
    yield "plain", ~is_labile, 0.0
    if not is_exd:
        yield "labile group kept", is_labile, 0.0
        yield "labile group lost", is_labile, -ions.one_loss
        yield "all labile groups lost", ions.all_losses > ions.one_loss, -ions.all_losses
        yield "labile group and water lost", is_labile, -ions.one_loss - WATER * per_charge
        yield "less water", every, -WATER * per_charge
        yield "less two waters", every, -2 * WATER * per_charge
        yield "less ammonia", every, -AMMONIA * per_charge
        yield "a ion", np.array([N_TERMINAL[ion.series] for ion in types])[ions.series], -CARBON_MONOXIDE * per_charge
    yield "second isotope", every, ISOTOPE_STEP * per_charge
    yield "third isotope", every, 2 * ISOTOPE_STEP * per_charge
