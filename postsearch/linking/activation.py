"""Giving every scan an activation, where its file states none."""

import re

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import AMMONIA, PROTON, Y_MINUS_Z
from postsearch.core.settings.linking import LinkingSettings
from postsearch.core.spectra import CAD, EXD, Spectra, tallest_mz
from postsearch.linking.neighbours import acquisition_order, nearest_partners

_WORDS = {CAD: "cid|hcd|cad", EXD: "ethcd|etcid|etd|ecd|exd|ead"}
_ANY_WORD = re.compile(rf"(?<![a-z])(?:{_WORDS[EXD]}|{_WORDS[CAD]})(?![a-z])", re.IGNORECASE)
_SAMPLE, _TALLEST = 300, 25
_BEYOND_CHANCE = 1.645  # standard errors: one-sided 5%
_ALTERNATING_SHARE = 0.6  # of scans that must have a neighbour of the same precursor
_REDUCED_SHARE = 0.03  # of the ion current, in charge-reduced precursors, that CAD does not reach


def activation_in_name(name: str) -> str:
    """CAD or ExD, where a file's name holds a word for one of them and none for the other."""
    kinds = {EXD if re.fullmatch(_WORDS[EXD], word.lower()) else CAD for word in _ANY_WORD.findall(name)}
    return kinds.pop() if len(kinds) == 1 else ""


def without_activation(name: str) -> str:
    """What the names of a run's CAD file and ExD file have in common."""
    return re.sub(r"[\W_]+", "", _ANY_WORD.sub("", name)).lower()


def presumed(scans: pd.DataFrame, activation: str) -> pd.DataFrame:
    """The scans with this activation, if none of them states one."""
    return scans.assign(activation=activation) if activation and (scans["activation"] == "").all() else scans


def complete_activation(
    spectra: Spectra, name: str, searched: str, settings: LinkingSettings
) -> tuple[np.ndarray, list[str]]:
    """The activation of each scan of one file, and a warning where it had to be inferred from the peaks.

    The file's own labels come first; then the setting, scans that alternate, the ion series that were
    searched, the file's name, and charge-reduced precursors among the peaks.
    """
    activation = spectra.table["activation"].to_numpy(object, copy=True)
    is_ms2 = spectra.table["ms_level"].to_numpy() == 2
    unknown = is_ms2 & (activation == "")
    activation[activation == ""] = CAD
    stated = settings.activation.split(",")
    if stated in ([CAD], [EXD]):
        activation[unknown] = stated[0]
    if not unknown.any() or stated in ([CAD], [EXD]) or (stated == ["auto"] and (is_ms2 & ~unknown).any()):
        return activation, []

    first, second = _scans_in_twos(spectra, unknown, settings)
    if len(stated) == 2:
        activation[unknown], activation[second] = stated
        return activation, []
    warnings = []
    if len(spectra.mz) and 2 * len(first) >= _ALTERNATING_SHARE * unknown.sum():
        for cad, exd, order in ((first, second, "CAD, then ExD"), (second, first, "ExD, then CAD")):
            if _looks_paired(spectra, cad, exd):
                activation[exd] = EXD
                return activation, [_inferred(name, f"They alternate, and their peaks show {order}")]
        warnings = [_inferred(name, "They come in twos, but the peaks of the two look alike, so none were paired")]
    if hinted := searched or activation_in_name(name):
        activation[unknown] = hinted
    elif _reduced_share(spectra, np.flatnonzero(unknown)) >= 2 * _REDUCED_SHARE:
        activation[unknown] = EXD
        warnings = [_inferred(name, "Their charge-reduced precursors show ExD")]
    return activation, warnings


def _inferred(name: str, conclusion: str) -> str:
    return f"{name} does not say how its scans were fragmented. {conclusion}; if that is wrong, use --activation."


def _looks_paired(spectra: Spectra, cad: np.ndarray, exd: np.ndarray) -> bool:
    """Whether `exd` holds the charge-reduced precursors or, where those were removed, the c and z ions of `cad`."""
    in_cad, in_exd = _reduced_share(spectra, cad), _reduced_share(spectra, exd)
    if max(in_cad, in_exd) >= max(_REDUCED_SHARE, 3 * min(in_cad, in_exd)):
        return in_exd > in_cad
    forward, backward = _shifted_ions(spectra, cad, exd), _shifted_ions(spectra, exd, cad)
    return forward > 1.5 * backward and forward - backward >= _BEYOND_CHANCE * (forward + backward) ** 0.5


def _shifted_ions(spectra: Spectra, cad: np.ndarray, exd: np.ndarray) -> int:
    """How many tall peaks of the one lie where c and z ions would, were the other's b and y ions."""
    found = 0
    for rows in list(zip(cad, exd, strict=True))[:: 1 + len(cad) // _SAMPLE]:
        first, second = (tallest_mz(spectra, row, _TALLEST) for row in rows)
        differences = second[:, None] - first
        found += sum(int(np.sum(np.abs(differences - shift) < 0.3)) for shift in (AMMONIA, -Y_MINUS_Z))
    return found


def _scans_in_twos(spectra: Spectra, usable: np.ndarray, settings: LinkingSettings) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later scans of each two neighbours with one precursor."""
    scans = spectra.table
    group = scans["source"].factorize()[0]
    order = acquisition_order(scans)
    partner = nearest_partners(scans, group, order, usable, usable, settings.pair_scans, settings.pair_mz)
    first = np.flatnonzero(partner >= 0)
    return first, partner[first]


def _reduced_share(spectra: Spectra, rows: np.ndarray) -> float:
    """The median share of ion current in the precursor after it has taken up one electron or more."""
    shares = []
    precursor_mz, charges = spectra.table["precursor_mz"].to_numpy(), spectra.table["charge"].to_numpy()
    for row in rows[:: 1 + len(rows) // _SAMPLE]:
        mz, intensity = spectra.peaks(row)
        best = 0.0
        for charge in (charges[row],) if charges[row] > 0 else (2, 3):
            reduced = np.zeros(len(mz), bool)
            for left in range(1, min(charge, 8)):
                offset = (mz - precursor_mz[row] * charge / left) * left
                reduced |= (offset > -1.5 * PROTON) & (offset < 3 * PROTON)
            best = max(best, float(intensity[reduced].sum() / max(intensity.sum(), 1e-30)))
        shares.append(best)
    return float(np.median(shares)) if shares else 0.0
