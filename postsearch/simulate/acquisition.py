"""The run: each precursor's scans, in the order that an instrument would take them."""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.chemistry.peptides import encode_peptides
from postsearch.core.qvalues import best_rows
from postsearch.core.spectra import CAD, EXD, SPECTRUM_SCHEMA, Spectra, concatenate_spectra, take_spectra
from postsearch.core.tables import make_table
from postsearch.simulate import fragments, peaks
from postsearch.simulate.design import Design
from postsearch.simulate.fragments import Bonds, Ions, Precursors, join

PRECURSORS_PER_SURVEY = 5
NATIVE_ID = "controllerType=0 controllerNumber=1 scan="

_BLOCK = 4000  # precursors at a time, to bound memory
_MS2_RANGE = (140.0, 2000.0)
_TRAP_CUTOFF = 0.28  # an ion trap loses CAD fragments below this share of the isolated m/z
_LOWEST_MS3_MZ = 300.0
_SECONDS_PER_SCAN = 0.01


def acquire(precursors: pd.DataFrame, foreign: pd.DataFrame, design: Design, rng: np.random.Generator) -> Spectra:
    """The table has two more columns: `truth_row`, and `survey_scan`, the number of the MS1 scan before."""
    foreign = foreign.sort_values("mass", kind="stable")
    blocks = (precursors.iloc[start : start + _BLOCK] for start in range(0, len(precursors), _BLOCK))
    spectra = concatenate_spectra([_acquire_block(block, foreign, design, rng) for block in blocks])
    _name_scans(spectra.table, design)
    return spectra


def filter_strings(scans: pd.DataFrame, design: Design) -> list[str]:
    """Each scan as a Thermo instrument describes it."""
    method = {CAD: "cid30.00", EXD: "etd100.00" if design.fragmentation == "ETD" else "ecd5.00"}
    names = ("analyzer", "ms_level", "peptide_mz", "isolation_mz", "activation", "scan_low", "scan_high")
    return [
        f"{analyzer}MS + c NSI d Full ms{level} {f'{peptide:.2f}@{method[CAD]} ' if level == 3 else ''}"
        f"{isolated:.2f}@{method[activation]} [{low:.2f}-{high:.2f}]"
        for analyzer, level, peptide, isolated, activation, low, high in zip(
            *(scans[name].tolist() for name in names), strict=True
        )
    ]


def _acquire_block(block: pd.DataFrame, foreign: pd.DataFrame, design: Design, rng: np.random.Generator) -> Spectra:
    is_peptide = (block["kind"] != "non-peptide").to_numpy()
    signal = block["signal"].to_numpy()
    peptides = encode_peptides(block["sequence"], block["modifications"])
    own = Precursors(peptides, block["charge"].to_numpy(), signal * is_peptide)
    bonds = fragments.list_bonds(peptides)
    mixed, second = _coisolated(block, foreign, design.coisolated_share, rng)
    second_bonds = fragments.list_bonds(second.peptides)

    scans = []
    if design.has_cad:
        b_ions, y_ions, stripped, others = fragments.cad_ions(own, bonds, design.phosphate_loss_share, rng)
        ladders = peaks.polymer(np.flatnonzero(~is_peptide & (rng.random(len(block)) < 0.5)), signal, rng)
        stray = join(fragments.cad_ions(second, second_bonds, design.phosphate_loss_share, rng))
        ions = [b_ions, y_ions, stripped, others, ladders, stray._replace(owner=mixed[stray.owner])]
        scans.append(_ms2_scans(block, ions, CAD, design, rng))
    if design.has_exd:
        stray = fragments.exd_ions(second, second_bonds, rng)
        failed = rng.choice(len(block), round(design.failed_exd_share * len(block)), replace=False)
        cleaved = bonds.where(~np.isin(bonds.owner, failed))
        ions = [fragments.exd_ions(own, cleaved, rng), stray._replace(owner=mixed[stray.owner])]
        scans.append(_ms2_scans(block, ions, EXD, design, rng))
    if design.has_cad and design.ms3_share > 0:
        scans.append(_ms3_scans(block, {"b": b_ions, "y": y_ions, "loss": stripped}, bonds, design, rng))
    spectra = concatenate_spectra(scans)
    return take_spectra(spectra, np.argsort(spectra.table["truth_row"].to_numpy(), kind="stable"))


def _coisolated(
    block: pd.DataFrame, foreign: pd.DataFrame, share: float, rng: np.random.Generator
) -> tuple[np.ndarray, Precursors]:
    """The rows that have company, and that company: a doubly charged foreign peptide of like m/z, or an isomer."""
    mixed, doubled = np.flatnonzero(rng.random(len(block)) < share), np.flatnonzero(block["isomer_signal"] > 0)
    hosts, isomers = block.iloc[mixed], block.iloc[doubled]
    wanted = 2 * (hosts["precursor_mz"].to_numpy() - PROTON + rng.uniform(-1, 1, len(hosts)))
    sequences = foreign["sequence"].iloc[np.searchsorted(foreign["mass"].to_numpy()[:-1], wanted)]
    modifications = pd.Series([""] * len(hosts) + isomers["isomer_modifications"].tolist(), dtype="str")
    return np.concatenate([mixed, doubled]), Precursors(
        encode_peptides(pd.concat([sequences, isomers["sequence"]]), modifications),
        np.concatenate([np.full(len(hosts), 2), isomers["charge"]]),
        np.concatenate([hosts["signal"] * rng.uniform(0.1, 0.7, len(hosts)), isomers["isomer_signal"]]),
    )


def _ms2_scans(
    block: pd.DataFrame, ions: list[Ions], activation: str, design: Design, rng: np.random.Generator
) -> Spectra:
    mz = block["precursor_mz"].to_numpy()
    low, high = (np.full(len(block), limit) for limit in _MS2_RANGE)
    if activation == CAD and not design.high_resolution:
        low = np.maximum(low, np.round(_TRAP_CUTOFF * mz))
    analyzer = peaks.FOURIER if design.high_resolution else peaks.ION_TRAP
    noise = peaks.noise(design.noise_peaks, low, np.minimum(high, block["mass"].to_numpy()), rng)
    spectra = peaks.measure(join([*ions, noise]), low, high, analyzer, rng)
    columns = {name: block[name] for name in ("precursor_mz", "charge", "precursor_intensity")}
    return _described(spectra, block, analyzer, activation=activation, scan_low=low, scan_high=high, **columns)


def _ms3_scans(
    block: pd.DataFrame, choices: dict[str, Ions], bonds: Bonds, design: Design, rng: np.random.Generator
) -> Spectra:
    ions = join(list(choices.values()))
    kind = np.repeat(list(choices), [len(group.owner) for group in choices.values()])
    triggered = rng.random(len(block)) < design.ms3_share
    rows = np.flatnonzero(triggered[ions.owner] & (ions.mz > _LOWEST_MS3_MZ) & (ions.mz < _MS2_RANGE[1]))
    rows = rows[best_rows(ions.owner[rows], ions.intensity[rows])]
    isolated = ions.where(rows)
    products = fragments.ms3_ions(isolated, kind[rows], bonds, rng)
    products = products._replace(owner=np.searchsorted(isolated.owner, products.owner))

    # The instrument does not know the fragment's charge, and leaves room for 2+.
    low, high = np.round(_TRAP_CUTOFF * isolated.mz), np.minimum(np.round(2 * isolated.mz + 15), _MS2_RANGE[1])
    noise = peaks.noise(design.noise_peaks / 3, low, np.minimum(high, isolated.mass), rng)
    spectra = peaks.measure(join([products, noise]), low, high, peaks.ION_TRAP, rng)
    parents = block.iloc[isolated.owner]
    error = rng.normal(0, 0.003 if design.high_resolution else peaks.ION_TRAP.error_da, len(rows))
    columns = {"precursor_mz": np.round(isolated.mz + error, 4), "peptide_mz": parents["precursor_mz"].round(2)}
    return _described(
        spectra, parents, peaks.ION_TRAP, ms_level=3, activation=CAD, scan_low=low, scan_high=high, **columns
    )


def _described(spectra: Spectra, precursors: pd.DataFrame, analyzer: peaks.Analyzer, **columns: object) -> Spectra:
    shared = {"retention_time": precursors["retention_time"], "truth_row": precursors.index.to_numpy()}
    spectra.table = make_table(SPECTRUM_SCHEMA, {"analyzer": analyzer.name, **shared, **columns}, len(precursors))
    return spectra


def _name_scans(scans: pd.DataFrame, design: Design) -> None:
    truth_row = scans["truth_row"].to_numpy()
    survey = truth_row // PRECURSORS_PER_SURVEY
    number = np.arange(len(scans)) + survey + 2
    scans["scan"], scans["position"] = number, number - 1
    scans["survey_scan"] = number[np.searchsorted(survey, survey)] - 1
    parent = np.where(scans["ms_level"] == 3, number[np.searchsorted(truth_row, truth_row)], scans["survey_scan"])
    scans["native_id"] = NATIVE_ID + scans["scan"].astype("str")
    scans["parent_id"] = NATIVE_ID + pd.Series(parent).astype("str")
    scans["isolation_mz"] = scans["precursor_mz"].round(2)
    busy = number * _SECONDS_PER_SCAN
    scans["retention_time"] = np.round(np.maximum.accumulate(scans["retention_time"].to_numpy() - busy) + busy, 3)
    rows = zip(number.tolist(), scans["charge"].tolist(), filter_strings(scans, design), strict=True)
    scans["title"] = [f"{design.name}.{scan}.{scan}.{charge or ''} {text}" for scan, charge, text in rows]
