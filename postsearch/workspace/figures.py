"""What a workspace keeps of an output folder."""

from statistics import median

import pandas as pd
import pyarrow.compute as pc

from postsearch.readers.source import run_name
from postsearch.readers.spectra.titles import describe_titles
from postsearch.results.folder import STORED_PRECURSORS, OutputFolder
from postsearch.workspace.records import Figures

_MOST_TITLES = 20_000
_MOST_NAMES = 2000


def figures_of(folder: OutputFolder) -> Figures:
    summary, counts = folder.summary, folder.summary.counts
    offsets = [offset for run in summary.runs if (offset := run.facts.precursor_offset_ppm) is not None]
    protein, description = top_protein(folder.table("proteins"))
    return Figures(
        fdr=summary.confidence.fdr,
        precursors=counts.precursors,
        psms=counts.psms,
        peptides=counts.peptides,
        proteins=counts.proteins,
        top_protein=protein,
        top_description=description,
        mass_error_ppm=round(median(offsets), 3) if offsets else None,
        s_score=_mean_s_score(folder),
        warnings=summary.warnings,
    )


def top_protein(proteins: pd.DataFrame | None) -> tuple[str, str]:
    """The accession and description of the group with most peptides; a contaminant only if there is nothing else."""
    if proteins is None or proteins.empty:
        return "", ""
    if "contaminant" in proteins and not proteins["contaminant"].all():
        proteins = proteins[~proteins["contaminant"]]
    top = proteins.sort_values("peptides", ascending=False, kind="stable").iloc[0]
    return top["protein"], top["description"]


def lacks_spectra(folder: OutputFolder) -> bool:
    return any(search.queries_with_hits and not search.joined for search in folder.summary.searches)


def spectrum_names(folder: OutputFolder) -> set[str]:
    """The run names, in lower case, under which a run looks for this search's spectra."""
    searches = folder.summary.searches
    names = [name for search in searches for name in (search.run, *search.spectrum_files)]
    names += [file.path for file in folder.summary.inputs if file.role == "spectra"]
    if any(search.joined < search.queries_with_hits for search in searches):
        titles = folder.parquet(STORED_PRECURSORS, ["spectrum"])["spectrum"].to_pandas()
        sample = titles.iloc[:: 1 + len(titles) // _MOST_TITLES].fillna("")
        names += list(describe_titles(sample)["source"].unique()[:_MOST_NAMES])
    return {run_name(name).lower() for name in names if name}


def _mean_s_score(folder: OutputFolder) -> float | None:
    """Over all precursors that have a spectrum, so that it does not depend on the search."""
    table = folder.parquet(STORED_PRECURSORS, ["s_score", "has_spectrum"])
    mean = pc.mean(table["s_score"].filter(table["has_spectrum"])).as_py()
    return None if mean is None else round(mean, 3)
