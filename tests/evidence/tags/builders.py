"""Exact CAD and ExD scans of a peptide, and runs made of them."""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import AMMONIA, ISOTOPE_STEP, PROTON, WATER, Y_MINUS_Z
from postsearch.chemistry.modifications import Modification, encode, proforma
from postsearch.chemistry.peptides import encode_peptides
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.spectra import CAD, EXD, make_spectra
from postsearch.core.tables import make_table
from postsearch.evidence import tags
from postsearch.linking.link import link_run


def ladder(sequence, *modifications):
    """The neutral y masses from y1 up, and the peptide's mass. A modification is (position, mass, name)."""
    peptide = encode_peptides(pd.Series([sequence]), pd.Series([modification_text(modifications)]))
    return np.cumsum(peptide.masses[::-1])[:-1] + WATER, float(peptide.total_mass[0])


def modification_text(modifications):
    return encode(Modification(*modification) for modification in modifications)


def clusters(masses, charge=1, heights=(1000, 300)):
    """Peaks as (m/z, intensity)."""
    return [
        ((mass + step * ISOTOPE_STEP) / charge + PROTON, height)
        for mass in masses
        for step, height in enumerate(heights)
    ]


def cleavages(y_masses, mass, **options):
    """The CAD peaks (b and y) and the ExD peaks (c and z•) of these cleavages."""
    y = np.asarray(y_masses)
    return clusters([*y, *(mass - y)], **options), clusters([*(y - Y_MINUS_Z), *(mass - y + AMMONIA)], **options)


def scans(cad, exd, mass, charge=2, stated_charge=None):
    kept = [(activation, peaks) for activation, peaks in ((CAD, cad), (EXD, exd)) if peaks]
    columns = {
        "title": [f"scan {number + 1}" for number in range(len(kept))],
        "scan": np.arange(len(kept)) + 1,
        "activation": [activation for activation, _ in kept],
        "precursor_mz": mass / charge + PROTON,
        "charge": charge if stated_charge is None else stated_charge,
    }
    flat = np.array([peak for _, peaks in kept for peak in peaks]).reshape(-1, 2)
    return make_spectra(columns, flat[:, 0], flat[:, 1], np.cumsum([0, *(len(peaks) for _, peaks in kept)]))


def search_of(spectra, hits, charges=None, **info):
    """Each hit is a sequence or (sequence, *modifications), in a query of its own on the first scan."""
    hits = [(hit,) if isinstance(hit, str) else hit for hit in hits]
    sequences, texts = [hit[0] for hit in hits], [modification_text(hit[1:]) for hit in hits]
    first = spectra.table.iloc[0]
    queries = {"charge": charges or first["charge"], "precursor_mz": first["precursor_mz"], "spectrum": "scan 1"}
    columns = {
        "query_row": np.arange(len(hits)),
        "sequence": sequences,
        "modifications": texts,
        "peptidoform": list(map(proforma, sequences, texts)),
        "proteins": "P1",
        "previous_residue": "K",
        "engine_order": -np.arange(len(hits), dtype=float),
    }
    return Search(
        SearchInfo(run="made", format="made", engine="made", **info),
        make_table(QUERY_SCHEMA, {"query": np.arange(len(hits)) + 1, **queries}),
        make_table(HIT_SCHEMA, columns),
    )


def run_of(spectra, hits=(), tolerance="0.01Da", **search_options):
    searches = [search_of(spectra, hits, **search_options)] if hits else []
    return link_run(searches, {"made.mgf": spectra}, Settings(fragment_tolerance=tolerance))


def weigh(run, **tag_settings):
    """The first precursor's columns, the hits' columns and the whole evidence."""
    evidence = tags.compute(run, Settings(tags=tag_settings))
    return pd.DataFrame(evidence.precursors).iloc[0], pd.DataFrame(evidence.hits), evidence


def pair_of(sequence, *modifications, bonds=slice(1, -1)):
    """By default with y2 and b2 and every cleavage between them."""
    y, mass = ladder(sequence, *modifications)
    return scans(*cleavages(y[bonds], mass), mass)
