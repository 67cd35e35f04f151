"""Percolator's input table, with the evidence as features.

Percolator takes a scan with both a target and a decoy row for a sign of two separate searches, and then lets no rows
compete. So the pin has one row a precursor, and the table of all candidates is a file of its own.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.chemistry.masses import PROTON
from postsearch.chemistry.modifications import C_TERM, N_TERM
from postsearch.confidence.rescoring.engines import is_usable_column
from postsearch.confidence.rescoring.features import FEATURES, current_name
from postsearch.core.hashing import hash_text
from postsearch.core.qvalues import best_rows, mix
from postsearch.core.search import ENGINE_FEATURE_PREFIX
from postsearch.core.tables import offsets_of
from postsearch.exports import content
from postsearch.results.folder import OutputFolder

CANDIDATES = "candidates.pin"

_COMPETING = ("", "vetoed")  # values of `left_out`
_IDENTITY = [
    *("precursor", "search", "run", "charge", "calc_mass", "sequence", "modifications", "proteins", "is_decoy"),
    *("previous_residue", "next_residue", "rst_verdict", "left_out"),
]
_ENGINE_SCORE = "engine_order"
# A linear model can use only the size of these errors, so they are written without their sign, as `abs_...`.
_SIGNED = ("precursor_deviation", "retention_error", "isotope_error")


def write(path: Path, folder: OutputFolder) -> list[str]:
    fillers = _measured_features(folder)
    charges = [charge for charge in np.unique(folder.hits(["charge"])["charge"]).tolist() if charge]
    verdicts = sorted({"confirmed", "conflict"} & set(folder.hits(["rst_verdict"])["rst_verdict"].unique()))
    names = [f"abs_{name}" if name in _SIGNED else name for name in fillers]
    names += [*(f"rst_{verdict}" for verdict in verdicts), "peptide_length", *(f"Charge{z}" for z in charges)]
    header = ["SpecId", "Label", "ScanNr", "ExpMass", "CalcMass", *map(content.one_cell, names), "Peptide", "Proteins"]
    scan_numbers, masses = _spectrum_keys(folder.precursors)
    choice = _engine_choice(folder, scan_numbers)
    paths = [path] if choice["is_best"].all() else [path, path.with_name(CANDIDATES)]
    with ExitStack() as stack:
        best, *every = (stack.enter_context(each.open("w", encoding="utf-8", newline="\n")) for each in paths)
        for stream in (best, *every):
            stream.write("\t".join(header) + "\n")
        for hits in _batches(folder, [*_IDENTITY, *fillers], choice):
            precursor = hits["precursor"].to_numpy()
            columns = [
                _spec_ids(hits, scan_numbers[precursor]),
                np.where(hits["is_decoy"], -1, 1),
                scan_numbers[precursor],
                masses[precursor],
                (hits["calc_mass"] + PROTON).round(6).fillna(0),
                *(_feature(hits[name]).fillna(filler) for name, filler in fillers.items()),
                *((hits["rst_verdict"] == verdict).astype(int) for verdict in verdicts),
                hits["sequence"].str.len(),
                *((hits["charge"] == charge).astype(int) for charge in charges),
                _peptides(hits),
                _proteins(hits, folder),
            ]
            cells = [pa.chunked_array(pa.array(column)).cast(pa.string()) for column in columns]
            lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*cells, "\t"), "", "\n")
            best.writelines(lines.filter(hits["is_best"].to_numpy()).to_pylist())
            for stream in every:
                stream.writelines(lines.to_pylist())
    if every:
        folder.summary.notes.append(
            f"{path.name} has the engine's best hit for each precursor, which suits Percolator's defaults. "
            f"{CANDIDATES} has every candidate: give that to mokapot, or run `percolator -Y {CANDIDATES}`."
        )
    return [] if folder.summary.confidence.has_decoys else [f"{path.name} holds no decoys, which Percolator needs."]


def _measured_features(folder: OutputFolder) -> dict[str, float]:
    """The columns that rescoring may read and that vary, each with its median, which stands in for a missing value.

    No score, q-value or rank of postsearch's own is among them: those were worked out from the labels.
    """
    rescoring = folder.summary.confidence.rescoring
    withheld = {*(rescoring.withheld if rescoring else ()), *folder.settings.rescoring.ignored_features}
    withheld |= {FEATURES[name][0] for name in map(current_name, withheld) if name in FEATURES}
    evidence = {column for column, _ in FEATURES.values()} - {"charge"}
    fillers = {_ENGINE_SCORE: 0.0}
    for name in folder.hit_columns:
        # An earlier export that is read back has these columns among the engine's own.
        repeated = name.removeprefix(ENGINE_FEATURE_PREFIX).startswith(("charge", "peptide_length", _ENGINE_SCORE))
        if (name in evidence or (is_usable_column(name) and not repeated)) and name not in withheld:
            values = _feature(folder.hits([name])[name]).dropna().to_numpy(np.float64)
            if len(values) and np.ptp(values) > 0:
                fillers[name] = float(np.float32(np.median(values)))
    return fillers


def _feature(column: pd.Series) -> pd.Series:
    column = column.astype(int) if column.dtype == bool else column
    return (column.abs() if column.name in _SIGNED else column).where(np.isfinite(column))


def _spectrum_keys(precursors: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """ScanNr and ExpMass (MH+), by which hits compete: one pair a precursor, and never the same for two."""
    mass = (precursors["precursor_mz"] - PROTON) * precursors["charge"].where(precursors["charge"] > 0) + PROTON
    mass = mass.round(6).fillna(0)
    keys = precursors[["run", "scan"]].assign(mass=mass)[precursors["sequence"] != ""]
    # Co-isolated precursors share a scan and differ in mass. Runs may not share a number.
    is_telling = not keys.duplicated(["scan", "mass"]).any() and keys.drop_duplicates(["run", "scan"])["scan"].is_unique
    real = is_telling and (keys["scan"] >= 0).all()
    return (precursors["scan"] if real else precursors["precursor"] + 1).to_numpy(), mass.to_numpy()


def _engine_choice(folder: OutputFolder, scan_numbers: np.ndarray) -> pd.DataFrame:
    """For each competing hit its `number` within its scan, and `is_best`. A hash breaks ties, so labels never do."""
    hits = folder.hits(["precursor", "left_out", "sequence", _ENGINE_SCORE])
    hits = hits[hits["left_out"].isin(_COMPETING)]
    precursor, is_best = hits["precursor"].to_numpy(), np.zeros(len(hits), bool)
    tie_breaker = mix(hash_text(hits["sequence"]) + precursor.astype(np.uint64), folder.settings.seed)
    is_best[best_rows(precursor, hits[_ENGINE_SCORE].to_numpy(), tie_breaker)] = True
    number = hits.groupby(scan_numbers[precursor]).cumcount().to_numpy() + 1
    return pd.DataFrame({"number": number, "is_best": is_best})


def _batches(folder: OutputFolder, columns: list[str], choice: pd.DataFrame) -> Iterator[pd.DataFrame]:
    precursors, done = np.arange(len(folder.precursors)), 0
    for start in range(0, len(precursors), content.BATCH_ROWS):
        hits = folder.hits(columns, precursors[start : start + content.BATCH_ROWS])
        hits = hits[hits["left_out"].isin(_COMPETING)].reset_index(drop=True)
        if len(hits):
            yield hits.join(choice.iloc[done : done + len(hits)].reset_index(drop=True))
            done += len(hits)


def _spec_ids(hits: pd.DataFrame, scan_numbers: np.ndarray) -> pd.Series:
    """`run_scan_charge_number`, as Comet and Crux write them."""
    runs = hits["run"].map({run: content.one_cell(run) for run in hits["run"].unique()})
    numbers = pd.Series(scan_numbers), hits["charge"], hits["number"]
    return runs.str.cat([number.astype("str") for number in numbers], sep="_")


def _peptides(hits: pd.DataFrame) -> list[str]:
    before, after = (
        hits[name].where(hits[name].str.fullmatch("[A-Z]"), "-") for name in ("previous_residue", "next_residue")
    )
    written = []
    for first, sequence, modifications, last in zip(
        before.tolist(), hits["sequence"].tolist(), hits["modifications"].tolist(), after.tolist(), strict=True
    ):
        prefix, inserts, suffix = _brackets(modifications)
        for position, tag in inserts:
            sequence = sequence[:position] + tag + sequence[position:]
        written.append(f"{first}.{prefix}{sequence}{suffix}.{last}")
    return written


@lru_cache(maxsize=65536)
def _brackets(modifications: str) -> tuple[str, list[tuple[int, str]], str]:
    """Comet's notation: `n[42.0106]PEPT[79.9663]IDE`."""
    tags = {position: f"[{mass:.4f}]" for position, mass in content.shifts_by_position(modifications).items()}
    prefix, suffix = (letter + tags.pop(end) if end in tags else "" for letter, end in (("n", N_TERM), ("c", C_TERM)))
    return prefix, sorted(tags.items(), reverse=True), suffix


def _proteins(hits: pd.DataFrame, folder: OutputFolder) -> pa.Array:
    """The format's last column runs on, a protein a cell."""
    links = content.protein_links(folder, hits)
    numbers, names = pd.factorize(links["accession"])
    cells = pa.array([content.one_cell(name) for name in names.tolist()], pa.string()).take(numbers)
    return pc.binary_join(pa.LargeListArray.from_arrays(offsets_of(links["hit"].to_numpy(), len(hits)), cells), "\t")
