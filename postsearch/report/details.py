"""What there is to show of a precursor, for the page and for `plot` alike: candidates, scans, tag and tolerances."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from postsearch.core.spectra import CAD, EXD, Spectra, take_spectra
from postsearch.core.tolerance import Tolerance
from postsearch.evidence.tags.steps import tag_steps
from postsearch.results.folder import OutputFolder
from postsearch.results.summary import RunRecord

MS3 = "MS3"
TAG = "tag"

CANDIDATE_COLUMNS = (
    *("precursor", "sequence", "modifications", "peptidoform", "charge", "proteins", "is_decoy", "error_tolerant"),
    *("engine", "engine_rank", "engine_score", "score", "exd_score", "ms3_score", "ms3_ions", "rst_verdict"),
    "is_winner",
)
# Around the precursor and its charge-reduced forms, in Da: isotopes above, and in ExD the small losses below.
_INTACT_ABOVE, _INTACT_BELOW, _INTACT_BELOW_EXD = 6.0, 3.0, 62.0


class DrawnTag(NamedTuple):
    masses: list[float]  # neutral y masses, rising; step i lies between masses i and i + 1
    measured: list[bool]  # False for an end of the peptide
    steps: list[str]


def candidates_of(folder: OutputFolder, precursors: np.ndarray) -> pd.DataFrame:
    """The hit that the tables show, then the engine's first choice, then the others by score; each peptide once."""
    hits = folder.hits([*CANDIDATE_COLUMNS, "engine_order"], precursors)
    owner = hits["precursor"].to_numpy()
    shown = folder.precursors[["peptidoform", "charge"]].iloc[owner].reset_index(drop=True)
    is_shown = (hits[["peptidoform", "charge"]] == shown).all(axis=1).to_numpy()
    order = hits["engine_order"].mask(hits["error_tolerant"])
    is_first_choice = (order == order.groupby(owner).transform("max")).to_numpy()
    keys = (-hits["score"].to_numpy(), ~is_first_choice, ~is_shown, ~hits["is_winner"].to_numpy(), owner)
    hits = hits.iloc[np.lexsort(keys)].drop_duplicates(["precursor", "peptidoform", "charge"])
    return hits.groupby("precursor").head(folder.settings.report.candidates)[list(CANDIDATE_COLUMNS)]


def scans_of(folder: OutputFolder, precursors: np.ndarray) -> Spectra:
    """Each precursor's CAD, ExD and MS3 scans in that order; the column `kind` says which is which."""
    spectra = folder.spectra(precursors)
    table = spectra.table
    place = np.where(table["ms_level"] > 2, 2, table["activation"] == EXD)
    table["kind"] = pd.array([CAD, EXD, MS3], dtype="str").take(place)
    table["activation"] = pd.array([CAD, EXD], dtype="str").take((place == 1).astype(np.int64))
    return take_spectra(spectra, np.lexsort((place, table["precursor"])))


def intact_peaks(spectra: Spectra, precursors: pd.DataFrame) -> np.ndarray:
    """Peaks of the unfragmented precursor. They can dwarf every fragment, so they do not set a figure's scale."""
    table = spectra.table
    is_exd, is_ms3 = (table["kind"] == EXD).to_numpy(), (table["kind"] == MS3).to_numpy()
    charge = np.where(is_ms3, 1, np.maximum(precursors["charge"].to_numpy()[table["precursor"]], 1))
    mass = table["precursor_mz"].to_numpy() * charge
    counts = np.diff(spectra.offsets)
    mass, charge, is_exd = (np.repeat(values, counts) for values in (mass, charge, is_exd))
    with np.errstate(all="ignore"):
        left = np.where(is_exd, np.clip(np.rint(mass / spectra.mz), 1, charge), charge)
    excess = spectra.mz * left - mass
    return (excess < _INTACT_ABOVE) & (excess > -np.where(is_exd, _INTACT_BELOW_EXD, _INTACT_BELOW))


def tag_of(rst: str, rst_masses: Any, precursor_mass: float) -> DrawnTag | None:
    steps = tag_steps(rst, rst_masses, precursor_mass)[::-1] if rst else []
    if not steps:
        return None
    masses = [steps[0].lower, *(step.upper for step in steps)]
    measured = set(rst_masses)
    words = [step.word[1:-1] for step in steps]
    return DrawnTag([round(mass, 5) for mass in masses], [mass in measured for mass in masses], words)


def tolerances_of(run: RunRecord, folder: OutputFolder) -> dict[str, Tolerance]:
    """By kind of scan, and for the tag's masses the widest that the verdict allows."""
    stated = {CAD: run.cad_tolerance, EXD: run.exd_tolerance, MS3: run.ms3_tolerance}
    found = {kind: Tolerance.parse(text) for kind, text in stated.items()}
    narrow = Tolerance(da=run.facts.tag_tolerance or 0.0)
    return found | {TAG: max(found[CAD], narrow, Tolerance(ppm=folder.settings.tags.verdict_ppm), key=Tolerance.at)}


def statuses(precursors: pd.DataFrame) -> pd.Series:
    """What became of each precursor, in a word or two."""
    words = {
        "accepted": precursors["accepted"],
        "no hit": precursors["sequence"] == "",
        "vetoed": precursors["vetoed"] & ~precursors["is_winner"],
        "decoy": precursors["is_decoy"],
    }
    codes = np.select(list(words.values()), range(len(words)), len(words))
    return pd.Series(pd.array([*words, "not accepted"], dtype="str").take(codes), index=precursors.index)
