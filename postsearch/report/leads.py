"""The rows of leads.tsv, with each shift put on its peptide so that the viewer can annotate with it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from postsearch.chemistry.modifications import C_TERM, UNPLACED, Modification, encode
from postsearch.chemistry.unimod import entry_named
from postsearch.core.storage import to_frame

_TEXTS = ("sequence", "peptidoform", "proteins", "sites", "modification", "alternatives")
_TYPES = {"precursor": pa.int64(), "mass_shift": pa.float64(), **dict.fromkeys(_TEXTS, pa.large_string())}
_TOKEN = re.compile(r"\[(?P<placed>[^\]]*)\]|\{(?P<unplaced>[^}]*)\}|(?P<residue>[A-Z])|-")


def read_leads(path: Path) -> pd.DataFrame:
    """Best first, as the file has them. It can be as long as precursors.tsv, so only a few columns are read."""
    wanted = csv.ConvertOptions(column_types=_TYPES, include_columns=list(_TYPES))
    layout = csv.ParseOptions(delimiter="\t", newlines_in_values=True)
    with path.open("rb") as file:
        return to_frame(csv.read_csv(file, csv.ReadOptions(use_threads=False), layout, wanted))


def with_shifts(leads: pd.DataFrame) -> pd.DataFrame:
    """Adds `modifications`, with the shift on the first of its sites, and `place`, the order to list them in."""
    fields = (leads[name].tolist() for name in ("peptidoform", "mass_shift", "sites", "modification"))
    return leads.assign(
        modifications=pd.array([_shifted(*lead) for lead in zip(*fields, strict=True)], dtype="str"),
        place=np.arange(len(leads)),
        proteins=leads["proteins"].str.removeprefix("'"),  # the file's guard against spreadsheet formulas
    )


def _shifted(peptidoform: str, shift: float, sites: str, name: str) -> str:
    site = re.search(r"\d+", sites)
    added = [Modification(int(site[0]), shift, name)] if site and shift else []
    return encode([*_modifications(peptidoform), *added])


def _modifications(peptidoform: str) -> list[Modification]:
    """Reads back what `core.modifications.proforma` writes."""
    position, found = 0, []
    for token in _TOKEN.finditer(peptidoform):
        if token["residue"]:
            position += 1
        elif tag := token["placed"] or token["unplaced"]:
            entry = entry_named(tag)
            mass, name = (entry.mass, entry.name) if entry else (float(tag), "")
            found.append(Modification(position if token["placed"] else UNPLACED, mass, name))
        elif position:
            position = C_TERM
    return found
