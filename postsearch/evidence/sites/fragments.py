"""The peaks that each bond of a hit explains in each of its states, over all the scans of the precursor.

A peptide with the modifications of one state on its first residue, and the others on its last, has that state at every
bond. So one such peptide for each state gives the ions of every placement.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.ions import N_TERMINAL
from postsearch.chemistry.masses import PROTON, WATER
from postsearch.chemistry.modifications import labile_loss
from postsearch.chemistry.peptides import Peptides
from postsearch.core.compiled import kernel_array
from postsearch.core.hashing import hash_text
from postsearch.core.qvalues import mix
from postsearch.core.settings import Settings
from postsearch.core.tables import offsets_of, ragged_positions
from postsearch.evidence.matching.fragment_errors import stated_errors
from postsearch.evidence.matching.ions import ion_types, list_ions
from postsearch.evidence.matching.matches import Matcher
from postsearch.evidence.matching.peaks import prepare_peaks
from postsearch.evidence.sites.acceptors import Choices
from postsearch.evidence.sites.forms import ScanModel, fit_scan_model
from postsearch.evidence.sites.placements import Batch
from postsearch.linking.linked import LinkedRun

_CALIBRATION_PEPTIDES = 400


class Explained(NamedTuple):
    """The cell of a bond and a state is `(residue before the bond) * states + state`, over a batch's residues."""

    residue_offsets: np.ndarray  # by hit
    cell_offsets: np.ndarray  # into the next two
    peak: np.ndarray  # numbered through all scans
    odds: np.ndarray


class _Fragmented(NamedTuple):
    """What some scans fragmented: a whole peptide or, in MS3, the residues `first:stop` of it."""

    hit: np.ndarray  # into the batch
    scan: np.ndarray  # into the run's spectra
    mz: np.ndarray
    charge: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    first_state: np.ndarray  # of the bonds at its two ends
    stop_state: np.ndarray

    def where(self, rows: np.ndarray) -> "_Fragmented":
        return _Fragmented(*(column[rows] for column in self))


class _Ions(NamedTuple):
    """The ions of those scans, in order of what was fragmented."""

    offsets: np.ndarray
    mz: np.ndarray
    charge: np.ndarray
    is_n_terminal: np.ndarray
    bond: np.ndarray  # the residues before it
    state: np.ndarray


def calibration_rows(hits: pd.DataFrame, preferred: np.ndarray) -> np.ndarray:
    """The hits that the models are fitted to: one for each of some hundred peptides, `preferred` ones first."""
    keys = mix(hash_text(hits["peptidoform"]) + hits["charge"].to_numpy().astype(np.uint64), 0)
    rows = np.flatnonzero(hits["has_spectrum"].to_numpy())
    rows = rows[np.unique(keys[rows], return_index=True)[1]]
    return np.sort(rows[np.argsort(~preferred[rows], kind="stable")][:_CALIBRATION_PEPTIDES])


class RunFragments:
    """The models of one run's scans, fitted to its hits `rows`."""

    def __init__(self, run: LinkedRun, rows: np.ndarray, settings: Settings) -> None:
        self.run, self.isolation_tolerance = run, settings.ms3.isolation_tolerance
        self.models: list[tuple[Matcher, ScanModel]] = []
        for is_exd, tolerance in ((False, run.cad_tolerance), (True, run.exd_tolerance)):
            matcher = Matcher(run, is_exd)
            # A rare kind of scan may be missing from the rows.
            for own in (matcher.with_scan(rows), matcher.with_scan(np.arange(len(run.hits)))[:_CALIBRATION_PEPTIDES]):
                if len(own):
                    self.models.append(
                        (matcher, fit_scan_model(matcher, own, tolerance, settings.matching.error_widths))
                    )
                    break
        scans = run.spectra.table
        self.ms3_rows = np.flatnonzero(
            (scans["ms_level"] == 3) & ~scans["is_sps"] & (scans["parent_activation"] == "CAD")
        )
        self.ms3_offsets = offsets_of(scans["precursor"].to_numpy()[self.ms3_rows], len(run.precursors))

    def explain(self, choices: Choices, batch: Batch) -> Explained:
        explainer = _Explainer(self.run, choices, batch)
        for matcher, model in self.models:
            whole = explainer.whole_peptides(matcher)
            ions = explainer.add(whole, model)
            if len(self.ms3_rows) and not model.is_exd:
                self._add_ms3(explainer, whole, ions, matcher.precursor[batch.hits[whole.hit]], model)
        return explainer.finish()

    def _add_ms3(
        self, explainer: "_Explainer", whole: _Fragmented, ions: _Ions, precursor: np.ndarray, model: ScanModel
    ) -> None:
        """A scan counts for every ion, of any state, that lies at its isolated m/z."""
        picked, offsets = ragged_positions(self.ms3_offsets, precursor)
        parent, scan = np.repeat(np.arange(len(precursor)), np.diff(offsets)), self.ms3_rows[picked]
        table = self.run.spectra.table
        mz = table["precursor_mz"].fillna(table["isolation_mz"]).to_numpy()[scan]
        scans = whole.where(parent)._replace(scan=scan, mz=mz)
        if self.run.ms3_tolerance != self.run.cad_tolerance:
            model = replace(model, errors=stated_errors(self.run.ms3_tolerance))

        remaining = explainer.mass[scans.hit] - explainer.precursor_losses[scans.hit].T
        is_loss = (np.abs(remaining / scans.charge + PROTON - mz) <= self.isolation_tolerance).any(axis=0)
        explainer.add(scans.where(is_loss), model.after_loss())

        ion, offsets = ragged_positions(ions.offsets, parent)
        owner = np.repeat(np.arange(len(scan)), np.diff(offsets))
        isolated = (np.abs(ions.mz[ion] - mz[owner]) <= self.isolation_tolerance) & ~is_loss[owner]
        ion, pieces = ion[isolated], scans.where(owner[isolated])
        is_b, bond, state = ions.is_n_terminal[ion], ions.bond[ion], ions.state[ion]
        pieces = pieces._replace(
            charge=ions.charge[ion],
            first=np.where(is_b, 0, bond),
            stop=np.where(is_b, bond, pieces.stop),
            first_state=np.where(is_b, 0, state),
            stop_state=np.where(is_b, state, pieces.stop_state),
        )
        explainer.add(pieces, model)


class _Explainer:
    """Collects the explained peaks of one batch, scan by scan."""

    def __init__(self, run: LinkedRun, choices: Choices, batch: Batch) -> None:
        self.spectra, self.hits, self.states = run.spectra, batch.hits, len(batch.states)
        residues, self.offsets = ragged_positions(run.peptides.offsets, batch.hits)
        self.letters, self.length = run.peptides.letters[residues], np.diff(self.offsets)
        self.masses, self.losses = run.peptides.masses[residues], run.peptides.losses[residues].astype(np.float64)
        self.mass = run.peptides.total_mass[batch.hits]
        self.largest_loss = np.maximum.reduceat(self.losses, self.offsets[:-1])
        losses = np.column_stack([self.largest_loss, np.add.reduceat(self.losses, self.offsets[:-1])])
        self.precursor_losses = np.where(losses > 0, losses, np.nan)

        kind, place = (choices.modifications[name].to_numpy()[batch.rows] for name in ("kind", "place"))
        shift, loss = np.array([(each.mass, labile_loss(each)) for each in choices.kinds]).T[:, kind]
        carrier = self.offsets[:-1, None] + np.clip(place - 1, 0, self.length[:, None] - 1)
        np.subtract.at(self.masses, carrier, shift)
        np.subtract.at(self.losses, carrier, loss)
        self.state_mass, self.state_loss = shift @ batch.states.T, loss @ batch.states.T
        self.parts = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        self.peaks = 0

    def whole_peptides(self, matcher: Matcher) -> _Fragmented:
        precursor = matcher.precursor[self.hits]
        hit = np.flatnonzero(matcher.scan_row[precursor] >= 0)
        scan, mz = matcher.scan_row[precursor[hit]], matcher.precursor_mz[precursor[hit]]
        zeros, charge = np.zeros(len(hit), np.int64), matcher.hit_charge[self.hits[hit]]
        return _Fragmented(hit, scan, mz, charge, zeros, self.length[hit], zeros, zeros + self.states - 1)

    def add(self, fragmented: _Fragmented, model: ScanModel) -> _Ions:
        rows, first, scan = np.unique(fragmented.scan, return_index=True, return_inverse=True)
        mz, charge = kernel_array(fragmented.mz[first], np.float64), fragmented.charge[first]
        peaks = prepare_peaks(self.spectra, rows, mz, charge, model.is_exd, model.errors.window)
        owner, state = np.divmod(np.arange(len(scan) * self.states), self.states)
        each = fragmented.where(owner)
        peptides = self._state_peptides(each, state)
        with_hcd = (self.spectra.table["supplemental"].iloc[rows] == "HCD").to_numpy(bool)[scan[owner]]
        ions = list_ions(peptides, np.arange(len(owner)), each.charge, with_hcd, scan[owner], peaks, model.is_exd)

        peptide = np.repeat(np.arange(len(owner)), np.diff(ions.offsets))
        types = np.array([(N_TERMINAL[ion.series], ion.charge) for ion in ion_types(model.is_exd)])
        is_n_terminal, ion_charge = types[:, 0][ions.series] > 0, types[:, 1][ions.series]
        # Labile groups that were heaped on one residue still leave one at a time.
        np.minimum(ions.one_loss, self.largest_loss[each.hit][peptide] / ion_charge, out=ions.one_loss)
        bond = np.where(is_n_terminal, each.first[peptide] + ions.size, each.stop[peptide] - ions.size)
        ion, peak, odds = model.peak_odds(scan[owner], peaks, ions)
        cell = (self.offsets[each.hit][peptide[ion]] + bond[ion] - 1) * self.states + state[peptide[ion]]
        self.parts.append((cell, peak + self.peaks, odds))
        self.peaks += len(peaks.mz)
        return _Ions(ions.offsets[:: self.states], ions.mz, ion_charge, is_n_terminal, bond, state[peptide])

    def finish(self) -> Explained:
        cell, peak, odds = map(np.concatenate, zip(*self.parts, strict=True))
        order = np.argsort(cell, kind="stable")
        cell_offsets = np.concatenate([[0], np.cumsum(np.bincount(cell, minlength=len(self.masses) * self.states))])
        return Explained(self.offsets, cell_offsets, peak[order], odds[order])

    def _state_peptides(self, each: _Fragmented, state: np.ndarray) -> Peptides:
        offsets = np.concatenate([[0], np.cumsum(each.stop - each.first)])
        residues = np.repeat(self.offsets[each.hit] + each.first - offsets[:-1], np.diff(offsets)) + np.arange(
            offsets[-1]
        )
        masses, losses = self.masses[residues], self.losses[residues]
        for values, by_state in ((masses, self.state_mass), (losses, self.state_loss)):
            values[offsets[:-1]] += by_state[each.hit, state] - by_state[each.hit, each.first_state]
            values[offsets[1:] - 1] += by_state[each.hit, each.stop_state] - by_state[each.hit, state]
        # A b ion ends without the water that a peptide has.
        masses[offsets[1:] - 1] -= WATER * (each.stop < self.length[each.hit])
        # Rounding leaves a trace where a labile group was taken off.
        losses = np.where(losses > 1e-3, losses, 0).astype(np.float32)
        return Peptides(offsets, self.letters[residues], masses, losses, np.zeros(len(state)))
