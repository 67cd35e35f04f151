"""A spectrum sequence list, from which Skyline (BlibBuild) builds a spectral library of the accepted PSMs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.chemistry.modifications import C_TERM, UNPLACED, decode
from postsearch.core.phrases import counted
from postsearch.exports import content
from postsearch.exports.peak_lists import PeakList, free_file_name
from postsearch.exports.references import own_scans, spectrum_references
from postsearch.exports.sites import with_localised_sites
from postsearch.results.folder import OutputFolder

SPECTRUM_FOLDER = "ssl-spectra"

_HEADER = ("file", "scan", "charge", "sequence", "score-type", "score", "retention-time")
_COLUMNS = [
    *("precursor", "search", "run", "query", "spectrum", "hit_scan", "has_spectrum", "charge", "precursor_mz"),
    *("retention_time", "sequence", "modifications", "q_value"),
]
# BlibBuild makes a native id of the scan number, which finds the spectrum only where the ids are like these.
_NUMBERED_IDS = {"mzML": r"controllerType=0 controllerNumber=1 scan=\d+", "mzXML": r"scan=\d+", "ms2": r"scan=\d+"}
_UNNUMBERED_FILE = r"(?i)\.(?:mgf|pkl|dta|txt|gz|bz2|xz|zip|wiff|d)$"  # in an MGF it would take it for a position
_UNNUMBERED_ID = r"\b(?:frame|function|cycle|merged|index)="


def write(path: Path, folder: OutputFolder) -> list[str]:
    psms = with_localised_sites(folder.psms)[_COLUMNS]
    unplaced = [text for text in psms["modifications"].unique() if any(m.position == UNPLACED for m in decode(text))]
    psms = psms[(psms["charge"] > 0) & ~psms["modifications"].isin(unplaced)].reset_index(drop=True)
    psms = psms.join(_spectrum_places(folder, psms, path.parent))
    listed = psms[psms["scan"] >= 0]
    # BlibBuild keeps one time for a scan number, whatever the file. Without the column it takes each spectrum's own.
    times = listed[["scan", "retention_time"]].drop_duplicates()
    columns = len(_HEADER) - int(times["retention_time"].isna().any() or not times["scan"].is_unique)
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines("\t".join(cells[:columns]) + "\n" for cells in _rows(listed))
    return [f"{path.name} {warning}" for warning in _warnings(folder, psms)]


def _warnings(folder: OutputFolder, psms: pd.DataFrame) -> Iterator[str]:
    if left_out := len(folder.psms) - len(psms):
        yield f"lacks {counted(left_out, 'accepted PSM')}, as Skyline needs a charge and a site for each modification."
    if unfound := int((psms["scan"] < 0).sum()):
        yield (
            f"lacks {counted(unfound, 'accepted PSM')} whose spectra postsearch did not see, and Skyline could not "
            "find by a scan number. Pass the spectra and export again."
        )
    if without := int((~psms["has_spectrum"] & (psms["scan"] >= 0)).sum()):
        yield (
            f"has {counted(without, 'PSM')} whose spectra postsearch did not see. It names their file as the search "
            "did: put that beside it, or pass the spectra and export again."
        )
    basis = content.fdr_basis(folder.summary.confidence, "psms")
    if basis != "counted" and psms["q_value"].notna().any():
        yield f"has q-values that are {basis}, not counted on decoys. The format cannot say so, and Skyline will not."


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
    named = [[*info.spectrum_files, f"{info.run}.mzML"][0] for info in folder.summary.searches]
    files, scans = np.array(named, object)[psms["search"].to_numpy()], psms["hit_scan"].to_numpy().copy()
    taken: set[str] = set()
    for number, hits in psms.join(references).groupby("source"):
        peak_list = sources[number].peak_list
        if peak_list is None:
            is_unnumbered = pd.Series(files[hits.index], hits.index, "str").str.contains(_UNNUMBERED_FILE)
            is_unnumbered |= hits["spectrum"].str.contains(_UNNUMBERED_ID) | hits["hit_scan"].duplicated(keep=False)
            scans[hits.index[is_unnumbered]] = -1
        elif _serves_as_it_is(peak_list, hits):
            files[hits.index] = str(peak_list.original)
            scans[hits.index] = hits["spectrum_id"].str.replace(".*=", "", regex=True).astype("int64")
        else:
            for run, own in hits.groupby("run"):
                name = f"{SPECTRUM_FOLDER}/{free_file_name(str(run), taken)}.ms2"
                real = own["hit_scan"].is_unique and (own["hit_scan"] > 0).all()
                files[own.index], scans[own.index] = name, own["hit_scan"] if real else own["precursor"] + 1
                (out / SPECTRUM_FOLDER).mkdir(exist_ok=True)
                with (out / name).open("w", encoding="ascii", newline="\n") as stream:
                    stream.writelines(_ms2_blocks(folder, own.assign(scan=scans[own.index]).sort_values("precursor")))
    return pd.DataFrame({"file": pd.array(files, dtype="str"), "scan": scans})


def _serves_as_it_is(peak_list: PeakList, hits: pd.DataFrame) -> bool:
    """BlibBuild reads only MS2 scans, and takes the precursor from the scan, so a co-isolated one needs a copy."""
    if not peak_list.original or peak_list.format not in _NUMBERED_IDS:
        return False
    scans = peak_list.scans.loc[hits["row"]]
    is_plain = (scans["ms_level"] == 2) & ~scans.get("co_isolated", np.False_)
    lacks_time = scans["retention_time"].isna().to_numpy() & hits["retention_time"].notna().to_numpy()
    is_numbered = hits["spectrum_id"].str.fullmatch(_NUMBERED_IDS[peak_list.format])
    return bool(is_plain.all() and not lacks_time.any() and is_numbered.all() and hits["spectrum_id"].is_unique)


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
