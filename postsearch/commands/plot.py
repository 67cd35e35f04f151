"""`postsearch plot`: find the precursor that the user means, and draw it."""

from pathlib import Path

import numpy as np
import pandas as pd

from postsearch.core.errors import input_error
from postsearch.core.phrases import listed
from postsearch.report.spectrum_figure import draw_precursor
from postsearch.results.folder import OutputFolder

_NEAR_MZ = 0.5


def plot_precursor(
    folder: OutputFolder,
    scan: int | None,
    run: str | None,
    target: Path,
    query: int | None = None,
    mz: float | None = None,
) -> None:
    """Draw the precursor that has this CAD, ExD or MS3 scan, or else this query."""
    draw_precursor(folder, find_precursor(folder, scan, run, query, mz), target)


def find_precursor(
    folder: OutputFolder, scan: int | None, run: str | None, query: int | None, mz: float | None = None
) -> int:
    precursors = folder.precursors
    names = [entry.name for entry in folder.summary.runs]
    if run is not None and run not in names:
        raise input_error(folder.path, f"it has no run named {run!r}", f"Its runs are {listed(names, most=12)}")
    within = np.flatnonzero(precursors["run"] == run) if run is not None else np.arange(len(precursors))
    what = f"scan {scan}" if query is None else f"query {query}"
    found = _with_number(folder, within, "scan" if query is None else "query", scan if query is None else query)
    if len(found) == 0:
        cure = "Take the number from precursors.tsv"
        if query is None and (precursors["scan"].iloc[within] < 0).all():
            cure = "Its spectra have no scan numbers: name the query instead, with --query"
        raise input_error(folder.path, f"no precursor{f' of run {run}' if run else ''} has {what}", cure)
    if mz is not None:
        distance = np.abs(precursors["precursor_mz"].to_numpy()[found] - mz)
        if not (distance <= _NEAR_MZ).any():
            raise input_error(folder.path, f"no precursor of {what} has m/z {mz:g}", _by_mz(precursors.iloc[found]))
        if precursors["run"].iloc[found].nunique() == 1:
            distance[distance > np.nanmin(distance)] = np.inf
        found = found[distance <= _NEAR_MZ]
    if len(found) > 1:
        raise input_error(
            folder.path, f"{len(found)} precursors have {what}", _way_to_choose(precursors.iloc[found], query)
        )
    if not precursors["has_spectrum"].iloc[found[0]]:
        cure = "Run postsearch again with the spectrum file among the inputs"
        raise input_error(folder.path, f"no spectrum was joined to {what}, so there is nothing to draw", cure)
    return int(found[0])


def _with_number(folder: OutputFolder, within: np.ndarray, column: str, number: int | None) -> np.ndarray:
    """The number may be the precursor's own, or that of one of its scans or hits."""
    if number is None or number < 0:
        return np.zeros(0, np.int64)
    further = folder.scans(within) if column == "scan" else folder.hits(["precursor", column])
    found = [table.loc[table[column] == number, "precursor"] for table in (folder.precursors, further)]
    return np.intersect1d(np.concatenate(found), within)


def _way_to_choose(found: pd.DataFrame, query: int | None) -> str:
    if found["run"].nunique() > 1:
        return f"Choose the run with --run: {listed(found['run'], most=12)}"
    if found["scan"].nunique() == 1 and found["precursor_mz"].round(4).nunique() == len(found):
        return _by_mz(found)
    other = "query" if query is None else "scan"
    numbers = listed((str(number) for number in found[other] if number >= 0), most=12)
    return f"Choose one with --{other}: {numbers}" if numbers else "Open them in report.html instead"


def _by_mz(found: pd.DataFrame) -> str:
    return f"Choose one with --mz: {listed((f'{mz:.4f}' for mz in found['precursor_mz']), most=12)}"
