"""`postsearch compare`: how the validated lists of several output folders overlap (Baker et al. 2010)."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.confidence.revalidation import SAME_MASS, total_shifts
from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.phrases import percent
from postsearch.core.storage import to_arrow
from postsearch.report.compare import write_overlap_plot
from postsearch.results.columns import with_empty_cells
from postsearch.results.folder import OutputFolder
from postsearch.results.same_spectra import number_spectra
from postsearch.results.staging import check_output, staged_output, write_summary
from postsearch.results.summary import ComparedFolder, CompareSummary, OverlapCounts
from postsearch.results.tsv import write_tsv

_DESCRIBED_BY = ["run", "spectrum", "scan", "charge", "precursor_mz", "peptidoform"]
_OWN_COLUMNS = {*_DESCRIBED_BY, "combination", "agreeing", "spectra", "disputed", "any", "all", "query", "s_score"}


def compare(folders: list[Path], out: Path) -> CompareSummary:
    """Write the overlap tables and their plot into `out`, and return the summary."""
    paths = _checked(folders, out)
    outputs, names = [OutputFolder(path) for path in paths], _names(paths)
    numbers = number_spectra(outputs)
    found = _identifications(outputs, numbers, names)
    tables = {
        "overlap_by_combination": _by_combination(found, names),
        "overlap_by_agreement": _counts_by("agreeing", found, names)
        .drop(columns="all")
        .rename(columns={"any": "spectra"})[::-1],
        "overlap_by_charge": _counts_by("charge", found, names),
    }
    summary = CompareSummary(
        folders=[_describe(*entry, found) for entry in zip(names, outputs, strict=True)],
        counts=OverlapCounts(
            identifications=len(found),
            in_all=int((found["agreeing"] == len(names)).sum()),
            disputed_spectra=int(found["number"][found["disputed"]].nunique()),
        ),
        warnings=list(_warnings(names, outputs, numbers)),
    )
    with staged_output(out, warnings=summary.warnings) as staging:
        for stem, table in tables.items():
            write_tsv(staging / f"{stem}.tsv", table)
        write_tsv(staging / "identifications.tsv", _as_written(found))
        write_overlap_plot(staging / "overlap.svg", tables["overlap_by_combination"], tables["overlap_by_charge"])
        write_summary(staging, summary)
    return summary


def _checked(folders: list[Path], out: Path) -> list[Path]:
    paths = {path.resolve(): path for path in folders}
    if len(paths) < 2:
        raise PostsearchError("compare needs two or more different output folders of `postsearch run`. Name them all.")
    if out.resolve() in paths:
        raise input_error(out, "it is one of the folders to compare, and would be replaced", "Name another with --out")
    check_output(out)
    return list(paths.values())


def _names(paths: list[Path]) -> list[str]:
    """The folders' own names, with as much of their paths as tells them apart. They become column names."""
    for depth in range(1, max(len(path.resolve().parts) for path in paths) + 1):
        names = ["/".join(path.resolve().parts[-depth:]) for path in paths]
        if max(Counter(names).values()) == 1:
            break
    return [f"{name}/" if name in {*_OWN_COLUMNS, "number"} else name for name in names]


def _identifications(outputs: list[OutputFolder], numbers: list[np.ndarray], names: list[str]) -> pd.DataFrame:
    """A row for each spectrum and peptide that any folder accepted. I is L, and positional isomers are one peptide."""
    parts = [
        output.psms[[*_DESCRIBED_BY, "sequence", "modifications"]].assign(
            number=own[output.psms["precursor"]], folder=index
        )
        for index, (output, own) in enumerate(zip(outputs, numbers, strict=True))
    ]
    psms = pd.concat(parts, ignore_index=True)
    shift = total_shifts(psms["modifications"])
    psms = psms.assign(sequence=psms["sequence"].str.replace("[IJ]", "L", regex=True), shift=shift)
    psms = psms.sort_values(["number", "sequence", "shift"], kind="stable", ignore_index=True)
    starts = psms.duplicated(["number", "sequence"]).eq(False) | (psms["shift"].diff() > SAME_MASS)
    psms["identification"] = starts.cumsum() - 1

    accepted_by = np.zeros((int(starts.sum()), len(names)), bool)
    accepted_by[psms["identification"], psms["folder"]] = True
    found = psms.sort_values(["identification", "folder"]).drop_duplicates("identification", ignore_index=True)
    found = found[[*_DESCRIBED_BY, "number"]].assign(
        agreeing=accepted_by.sum(axis=1), disputed=found["number"].duplicated(keep=False)
    )
    return found.join(pd.DataFrame(accepted_by, columns=names))


def _as_written(found: pd.DataFrame) -> pa.Table:
    """A folder may bear the name of any column of a hit, so only the describing columns get empty cells."""
    table = with_empty_cells(to_arrow(found[_DESCRIBED_BY]))
    for name in found.columns.drop([*_DESCRIBED_BY, "number"]):
        table = table.append_column(name, pa.array(found[name]))
    return table


def _by_combination(found: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Baker's Table III: the spectra that exactly these folders agree on."""
    table = found.groupby(["agreeing", *names]).size().rename("spectra").reset_index()
    table = table.sort_values(["agreeing", "spectra", *names], ascending=False, ignore_index=True)
    joined = [" + ".join(np.array(names)[members]) for members in table[names].to_numpy(bool)]
    return table.assign(combination=pd.array(joined, dtype="str"))[["combination", "agreeing", "spectra", *names]]


def _counts_by(column: str, found: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The identifications of any folder, of all, and of each. By level of agreement, this is Baker's Fig. 2."""
    flags = found[[column, *names]].assign(any=True, all=found["agreeing"] == len(names))
    return flags.groupby(column)[["any", "all", *names]].sum().reset_index()


def _describe(name: str, output: OutputFolder, found: pd.DataFrame) -> ComparedFolder:
    return ComparedFolder(
        name=name,
        path=str(output.path),
        engines=sorted({search.engine for search in output.summary.searches}),
        score=output.summary.confidence.score,
        fdr=output.summary.confidence.fdr,
        psms=len(output.psms),
        alone=int((found[name] & (found["agreeing"] == 1)).sum()),
    )


def _warnings(names: list[str], outputs: list[OutputFolder], numbers: list[np.ndarray]) -> Iterator[str]:
    levels = [output.summary.confidence.fdr for output in outputs]
    if len(set(levels)) > 1:
        listed = (
            f"{name} {f'at {percent(level)}' if level else 'without an FDR'}"
            for name, level in zip(names, levels, strict=True)
        )
        yield f"The lists were not cut alike ({', '.join(listed)}), so a longer one need not be a better one."
    for index, name in enumerate(names):
        if not np.isin(numbers[index], np.concatenate(numbers[:index] + numbers[index + 1 :])).any():
            yield f"{name} has no spectrum in common with the other folders. Compare searches of the same spectra."
        elif outputs[index].psms.empty:
            yield f"{name} has no accepted PSM."
