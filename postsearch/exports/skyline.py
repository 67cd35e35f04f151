"""A spectrum sequence list, from which Skyline (BlibBuild) builds a spectral library of the accepted PSMs."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.chemistry.modifications import C_TERM, UNPLACED, decode
from postsearch.exports import content
from postsearch.exports.references import own_scans, spectrum_references
from postsearch.readers.source import run_name
from postsearch.results.folder import OutputFolder

SPECTRUM_FOLDER = "ssl-spectra"

_HEADER = ("file", "scan", "charge", "sequence", "score-type", "score", "retention-time")
_COLUMNS = [
    *("precursor", "search", "run", "query", "spectrum", "hit_scan", "has_spectrum", "charge", "precursor_mz"),
    *("retention_time", "sequence", "modifications", "q_value"),
]
# BlibBuild looks a spectrum up by its scan number, which only these formats are sure to have.
_NUMBERED_FORMATS = ("mzML", "mzXML", "ms2")
_NOT_IN_FILE_NAMES = re.compile(r"[^\w.-]+", re.ASCII)
_LONGEST_NAME = 100


def write(path: Path, folder: OutputFolder) -> list[str]:
    psms = folder.psms[_COLUMNS]
    unplaced = [text for text in psms["modifications"].unique() if any(m.position == UNPLACED for m in decode(text))]
    psms = psms[(psms["charge"] > 0) & ~psms["modifications"].isin(unplaced)].reset_index(drop=True)
    places = _spectrum_places(folder, psms, path.parent)
    listed = psms.join(places)[places["scan"] >= 0]
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        # The times are there only if every PSM has one; otherwise BlibBuild takes them from the spectra.
        columns = len(_HEADER) - int(listed["retention_time"].isna().any())
        stream.writelines("\t".join(cells[:columns]) + "\n" for cells in _rows(listed))

    warnings = []
    if left_out := len(folder.psms) - len(listed):
        warnings.append(
            f"{path.name} lacks {left_out:,} accepted PSMs, as Skyline needs a scan, a charge and a site for each "
            "modification."
        )
    if without := int((~psms["has_spectrum"] & (places["scan"] >= 0)).sum()):
        warnings.append(
            f"{path.name} has {without:,} PSMs whose spectra postsearch did not see. It names their file as the search "
            "did: put that beside it, or pass the spectra and export again."
        )
    return warnings


def _rows(psms: pd.DataFrame) -> Iterator[tuple[str, ...]]:
    yield _HEADER
    for hit in content.records(psms):
        score = ("UNKNOWN", "0") if np.isnan(hit["q_value"]) else ("PERCOLATOR QVALUE", str(hit["q_value"]))
        sequence = _modified_sequence(hit["sequence"], hit["modifications"])
        minutes = f"{hit['retention_time'] / 60:.4f}"
        yield content.one_cell(hit["file"]), str(hit["scan"]), str(hit["charge"]), sequence, *score, minutes


def _modified_sequence(sequence: str, modifications: str) -> str:
    """`PEPT[+79.966331]IDE`. Skyline has terminal modifications on the end residues."""
    shifts = [0.0] * len(sequence)
    for position, mass in content.shifts_by_position(modifications).items():
        shifts[-1 if position == C_TERM else max(position - 1, 0)] += mass
    return "".join(
        f"{residue}[{shift:+.6f}]" if shift else residue for residue, shift in zip(sequence, shifts, strict=True)
    )


def _spectrum_places(folder: OutputFolder, psms: pd.DataFrame, out: Path) -> pd.DataFrame:
    """`file` and `scan` for each PSM. Spectra that BlibBuild could not find in their own file are written anew."""
    sources, references = spectrum_references(folder, psms)
    source, scans = references["source"].to_numpy(), psms["hit_scan"].to_numpy().copy()
    named = [[*info.spectrum_files, f"{info.run}.mzML"][0] for info in folder.summary.searches]
    files, seen = np.array(named, object)[psms["search"].to_numpy()], psms["has_spectrum"].to_numpy()
    numbered = np.array([entry.format in _NUMBERED_FORMATS and entry.path.suffix != ".gz" for entry in sources])
    in_place = seen & numbered[source] & references["spectrum_id"].str.contains(r"(?:^| )scan=\d+$").to_numpy()
    files[in_place] = np.array([str(entry.path) for entry in sources], object)[source[in_place]]

    taken: set[str] = set()
    anew = psms[seen & ~in_place]
    for _, hits in anew.groupby([source[anew.index], "run"]):
        name = _new_name(hits["run"].iloc[0], taken)
        real = hits["hit_scan"].is_unique and (hits["hit_scan"] > 0).all()
        files[hits.index], scans[hits.index] = name, hits["hit_scan"] if real else hits["precursor"] + 1
        (out / SPECTRUM_FOLDER).mkdir(exist_ok=True)
        with (out / name).open("w", encoding="ascii", newline="\n") as stream:
            stream.writelines(_ms2_blocks(folder, hits.assign(scan=scans[hits.index]).sort_values("precursor")))
    return pd.DataFrame({"file": pd.array(files, dtype="str"), "scan": scans})


def _new_name(run: str, taken: set[str]) -> str:
    """The run's own, as far as a file name can be, since Skyline matches retention times to runs by it."""
    stem = _NOT_IN_FILE_NAMES.sub("_", run_name(run))[:_LONGEST_NAME].strip(".") or "run"
    while stem.lower() in taken:
        stem += f"_{len(taken)}"
    taken.add(stem.lower())
    return f"{SPECTRUM_FOLDER}/{stem}.ms2"


def _ms2_blocks(folder: OutputFolder, hits: pd.DataFrame) -> Iterator[str]:
    yield "H\tExtractor\tpostsearch\n"
    for start in range(0, len(hits), content.BATCH_ROWS):
        batch = hits.iloc[start : start + content.BATCH_ROWS]
        spectra = folder.spectra(batch["precursor"])
        rows, owners = own_scans(spectra.table, batch)
        described = batch[["scan", "charge", "precursor_mz", "retention_time"]].iloc[owners]
        for row, (scan, charge, mz, seconds) in zip(rows, described.itertuples(index=False), strict=True):
            yield f"S\t{scan}\t{scan}\t{mz:.6f}\n"
            if not np.isnan(seconds):
                yield f"I\tRTime\t{seconds / 60:.4f}\n"
            yield f"Z\t{charge}\t{(mz - PROTON) * charge + PROTON:.6f}\n"
            peaks = np.column_stack(spectra.peaks(row))
            yield "%.4f %.7g\n" * len(peaks) % tuple(peaks.ravel().tolist())
