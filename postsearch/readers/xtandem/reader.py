"""Reading an X!Tandem result file into one search."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import C_TERM, N_TERM, Modification, encode, sites_at
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.errors import input_error
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra
from postsearch.core.tables import make_table
from postsearch.readers.columns import split_protein_labels
from postsearch.readers.engines import score_columns, score_roles
from postsearch.readers.inline_notation import is_common
from postsearch.readers.lenient_xml import repaired_blocks
from postsearch.readers.shifts import named_shift
from postsearch.readers.spectra.assemble import assemble
from postsearch.readers.spectra.titles import describe_titles
from postsearch.readers.xml import iter_elements, release, root_name
from postsearch.readers.xtandem.models import Model, Peptide, read_model
from postsearch.readers.xtandem.parameters import describe_search

# X!Tandem's input and taxonomy files have the same root element.
_RESULTS = re.compile(rb'label="models from|type="model"')
_ROUNDED_PEAKS = (
    "The spectra inside {name} are X!Tandem's reduced copies: its tallest peaks, with rounded m/z and intensity. "
    "They are used where no peak list is given; the searched peak list gives better evidence."
)


def recognise(head: bytes) -> bool:
    return root_name(head) == "bioml" and _RESULTS.search(head) is not None


def read(path: Path, settings: Settings) -> list[Search]:
    models, notes = _read_groups(path)
    info = describe_search(path, notes)
    queries, spectra = _queries(path, models)
    if spectra is not None:
        spectra.warnings.append(_ROUNDED_PEAKS.format(name=path.name))
    hits, descriptions = _hits(path, models, info, settings)
    return [Search(info, queries, hits, spectra, descriptions)]


def _read_groups(path: Path) -> tuple[list[Model], dict[str, str]]:
    models, notes = [], dict[str, str]()
    for group in iter_elements(path, ["group"], repaired_blocks(path)):
        if group.get("type") == "parameters":
            notes = {note.get("label", ""): (note.text or "").strip() for note in group.iter("{*}note")} | notes
        elif group.get("type") == "model":
            try:
                models.append(read_model(group))
            except ValueError as error:
                cure = "The file is damaged: copy it again, or repeat the search"
                raise input_error(path, str(error), cure, f"the spectrum from line {group.sourceline}") from None
            release(group)
    if notes.get("output, proteins") == "no" and not any(model.hits for model in models):
        raise input_error(path, "it was written without peptides", "Search again with `output, proteins` set to yes")
    return models, notes


def _queries(path: Path, models: list[Model]) -> tuple[pd.DataFrame, Spectra | None]:
    fields = ("number", "title", "charge", "precursor_mz", "retention_time")
    table = pd.DataFrame([model[: len(fields)] for model in models], columns=fields).astype({"title": "str"})
    scans = describe_titles(table["title"]).assign(**table[["title", "charge", "precursor_mz"]])
    scans["retention_time"] = table["retention_time"].astype("float64").fillna(scans["retention_time"])
    columns = {
        **dict(scans[["charge", "precursor_mz", "retention_time", "native_id"]].items()),
        "query": table["number"],
        "spectrum": table["title"],
        "scan": scans["scan"].where(table["title"] != "", table["number"]),
    }
    queries = make_table(QUERY_SCHEMA, columns, len(table))
    rows = np.flatnonzero([len(model.mz) for model in models])
    if not len(rows):
        return queries, None
    # A spectrum that was tried at several charges is written for each.
    same = table.iloc[rows].groupby(["number", "title"], sort=False).ngroup().to_numpy()
    queries.loc[rows, "spectrum_row"] = same
    _, first, copies = np.unique(same, return_index=True, return_counts=True)
    kept, scans = [models[row] for row in rows[first]], scans.iloc[rows[first]]
    scans = scans.assign(charge=scans["charge"].where(copies == 1, 0), position=np.arange(len(kept)))
    mz, intensity = np.concatenate([model.mz for model in kept]), np.concatenate([model.intensity for model in kept])
    peaks = mz, intensity, np.cumsum([0, *(len(model.mz) for model in kept)])
    return queries, assemble(path, dict(scans.items()), peaks, lambda row: f"spectrum {kept[row].number}")


def _hits(path: Path, models: list[Model], info: SearchInfo, settings: Settings) -> tuple[pd.DataFrame, dict[str, str]]:
    found = [(row, peptide, hit) for row, model in enumerate(models) for peptide, hit in model.hits.items()]
    if not found:
        return make_table(HIT_SCHEMA, {}), {}
    rows, peptides, hits = zip(*found, strict=True)
    headers = list(dict.fromkeys(header for hit in hits for header in hit.starts))
    names, descriptions = (each.tolist() for each in split_protein_labels(pd.Series(headers, dtype="str")))
    accession = dict(zip(headers, names, strict=True))
    starts = [{accession[header]: start for header, start in hit.starts.items()} for hit in hits]
    scores = {str(name): values.to_numpy() for name, values in pd.DataFrame([hit.scores for hit in hits]).items()}
    columns = {
        "query_row": rows,
        "sequence": [peptide.sequence for peptide in peptides],
        "modifications": list(map(cache(_modifications), peptides)),
        "proteins": [";".join(own) for own in starts],
        "protein_starts": [";".join(map(str, own.values())) for own in starts],
        **{name: [getattr(hit, name) for hit in hits] for name in ("calc_mass", "previous_residue", "next_residue")},
        **score_columns(scores, score_roles(list(scores), info, path, settings.reading)),
    }
    return make_table(HIT_SCHEMA, columns), {name: text for name, text in zip(names, descriptions, strict=True) if text}


def _modifications(peptide: Peptide) -> str:
    """X!Tandem writes a terminal modification on the end residue. Unimod tells which of the two it belongs to."""
    placed: list[Modification] = []
    for position, mass in peptide.shifts:
        sites = sites_at(peptide.sequence, position)
        shift = named_shift(mass, sites)
        is_taken = Modification(position, shift.mass, shift.name) in placed  # as TMT on a first K and its terminus
        for site, end in ((N_TERM_SITE, N_TERM), (C_TERM_SITE, C_TERM)):
            if site in sites and is_common(shift, (site,)) and (is_taken or not is_common(shift, sites[:1])):
                position = end
        placed.append(Modification(position, shift.mass, shift.name))
    return encode(placed)
