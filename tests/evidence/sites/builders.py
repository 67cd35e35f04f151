"""Hand-made PSMs and spectra, taken through localisation without any file."""

import re

import numpy as np
import pandas as pd
from pyteomics.mass import std_aa_mass

from postsearch.chemistry.masses import AMMONIA, PROTON, WATER, Y_MINUS_Z
from postsearch.chemistry.modifications import C_TERM, Modification, encode, proforma
from postsearch.chemistry.unimod import entry_named
from postsearch.confidence.sites.tables import site_tables
from postsearch.core.search import SearchedModification, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.spectra import make_spectra
from postsearch.evidence.sites.localise import Sources, localise
from postsearch.evidence.sites.scans import link_psms


def rules(name, sites, fixed=False, **where):
    sites = [sites] if "term" in sites else sites
    return [SearchedModification(name=name, mass=entry_named(name).mass, site=s, fixed=fixed, **where) for s in sites]


PHOSPHO = rules("Phospho", "STY")


def parse(text):
    """`[Acetyl]-AS[Phospho]K` as its sequence and modifications."""
    sequence, found = "", []
    for dash, name, letter in re.findall(r"(-?)\[(.*?)\]|([A-Z])", text):
        sequence += letter
        if name:
            found.append(Modification(C_TERM if dash else len(sequence), entry_named(name).mass, name))
    return sequence, found


def residue_masses(text):
    sequence, found = parse(text)
    masses = np.array([std_aa_mass[letter] for letter in sequence])
    for each in found:
        masses[max(each.position, 1) - 1] += each.mass
    return masses


def ions(text, series="by", without=()):
    """The singly charged ions of a peptide, less those of the bonds after the residues `without`."""
    masses = residue_masses(text)
    b = np.delete(np.cumsum(masses)[:-1], [bond - 1 for bond in without])
    y = masses.sum() + WATER - b
    return np.concatenate([{"b": b, "y": y, "c": b + AMMONIA, "z": y - Y_MINUS_Z}[name] for name in series]) + PROTON


def psms(*texts, **columns):
    parsed = [parse(text) for text in texts]
    table = pd.DataFrame({"sequence": [each[0] for each in parsed], "modifications": [encode(m) for _, m in parsed]})
    numbers = np.arange(len(table))
    return table.assign(
        peptidoform=list(map(proforma, table["sequence"], table["modifications"])),
        precursor_mz=[(residue_masses(text).sum() + WATER) / 2 + PROTON for text in texts],
        **{"run": "run", "precursor": numbers, "query": numbers, "scan": numbers, "charge": 2, "score": -1.0 * numbers},
        **{"is_decoy": False, "has_spectrum": False, "mass_mismatch": False},
        **{"previous_residue": "K", "next_residue": "A"},
    ).assign(**columns)


def scan(mz, activation="CAD", isolated=None):
    """An MS3 scan has the m/z that it `isolated`. Two weak peaks mark the ends of the range."""
    level = (
        {"ms_level": 2, "parent_activation": ""} if isolated is None else {"ms_level": 3, "parent_activation": "CAD"}
    )
    return {"mz": [50.0, 1999.0, *mz], "activation": activation, "precursor_mz": isolated or np.nan, **level}


def localised(table, searched=PHOSPHO, scans=(), candidates=None, engine="Comet", **settings):
    """The site tables of some PSMs. `scans` are those of the first."""
    info = SearchInfo(run="run", format="", engine=engine, score_name="ionscore", modifications=searched)
    table = table.assign(has_spectrum=(table["precursor"] == 0) & bool(scans))

    def run(_):
        assert scans, "peaks were asked for"
        described = pd.DataFrame(scans)
        mz = described.pop("mz")
        heights = np.concatenate([[1, 1, *np.linspace(100, 50, len(each) - 2)] for each in mz])
        columns = dict(described.assign(precursor=0).items())
        spectra = make_spectra(columns, np.concatenate(mz), heights, np.cumsum([0, *map(len, mz)]))
        return link_psms(table, spectra, ("0.02Da", "0.02Da", "0.5Da"))

    settings = Settings(**{"flr": 0.5} | settings)
    return site_tables(table, localise(table, info, Sources(run, lambda: candidates), settings), settings)
