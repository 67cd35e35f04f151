"""Reading leads.tsv back, and putting each lead's mass shift on its peptide."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import C_TERM, UNPLACED, Modification, encode
from postsearch.chemistry.unimod import entry_named
from postsearch.leads.table import CANDIDATE_SCHEMA
from postsearch.results.columns import COLUMNS
from postsearch.results.folder import OutputFolder
from postsearch.results.tsv import read_tsv

_TOKEN = re.compile(r"\[(?P<placed>[^\]]*)\]|\{(?P<unplaced>[^}]*)\}|(?P<residue>[A-Z])|-")


def read_leads(folder: OutputFolder, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Best first, as the file has them. It can be as long as precursors.tsv, so ask only for what you need."""
    return read_tsv(folder.path / "leads.tsv", COLUMNS | CANDIDATE_SCHEMA, columns)


def with_shifts(leads: pd.DataFrame) -> pd.DataFrame:
    """Adds `modifications`, with the shift on the first of its sites, and `place`, the order to list them in."""
    fields = (leads[name].tolist() for name in ("peptidoform", "mass_shift", "sites", "modification"))
    return leads.assign(
        modifications=pd.array([_shifted(*lead) for lead in zip(*fields, strict=True)], dtype="str"),
        place=np.arange(len(leads)),
    )


def _shifted(peptidoform: str, shift: float, sites: str, name: str) -> str:
    site = re.search(r"\d+", sites)
    added = [Modification(int(site[0]), shift, name)] if site and shift else []
    return encode([*_modifications(peptidoform), *added])


def _modifications(peptidoform: str) -> list[Modification]:
    """Reads back what `chemistry.modifications.proforma` writes."""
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
