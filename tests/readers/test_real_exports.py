"""Real Mascot, Proteome Discoverer and X!Tandem files, against counts from an independent script."""

import json

import numpy as np
import pytest

from postsearch.core.search import hits_with_queries
from postsearch.core.settings import Settings
from postsearch.linking.join import join_queries
from postsearch.linking.queries import add_decoy_search
from postsearch.readers.formats import read_searches, read_spectra
from postsearch.readers.mass_check import rebuilt_masses

NAMES = ["mascot_search.csv", "F011347.csv", ".mascotXML", "Spot24.xml", ".msf", ".t.xml.gz", "alanine.xml"]


def read(path):
    (search,) = read_searches(path, Settings())
    return search


@pytest.mark.parametrize("name", NAMES)
def test_counts_best_hit_masses_and_joins(shared, name):
    data, settings = shared / "data", Settings()
    entries = [
        each for each in json.loads((data / "exports/expected.json").read_text()) if each["results"].endswith(name)
    ]
    assert entries
    for entry in entries:
        search = read(data / entry["results"])
        if "decoys" in entry:
            search = add_decoy_search(search, read(data / entry["decoys"]), settings.linking, "decoys")
        hits = hits_with_queries(search)
        only_decoys = hits.groupby("query")["is_decoy"].all()
        assert (len(only_decoys), only_decoys.sum()) == (entry["spectra_with_hits"], entry["decoy_only_spectra"])
        merit = hits["engine_score" if search.info.engine == "Mascot" else "engine_order"]
        best = hits.loc[merit[~hits["is_decoy"]].idxmax()]
        assert best["sequence"] == entry["best"]["sequence"]
        assert best["calc_mass"] == pytest.approx(entry["best"]["calc_mass"], abs=0.001)
        assert np.abs(rebuilt_masses(hits, False) - hits["calc_mass"]).max() < 0.002
        for spectra in entry["spectra"]:
            join = join_queries(search.queries, read_spectra(data / spectra, settings).table, settings.linking)
            assert np.mean(join.rows[hits["query_row"]] >= 0) >= 0.99


def test_a_csv_export_agrees_with_the_mzidentml_of_its_search(shared):
    paths = (shared / f"data/exports/Glyphos_250510F011347.{kind}" for kind in ("csv", "mzid"))
    tables = [hits_with_queries(read(path)) for path in paths]
    table, full = (each.assign(spectrum=each["spectrum"].str.split(".").str[0]) for each in tables)
    both = table.merge(full, on=["spectrum", "peptidoform", "charge", "engine_rank", "engine_score"])
    # The other hit is one of several that tie, of which the mzIdentML lists only three.
    assert (len(both), len(table)) == (11, 12)
    (other,) = table[~table["spectrum"].isin(both["spectrum"])].itertuples()
    assert full["engine_score"][full["spectrum"] == other.spectrum].tolist() == [other.engine_score] * 3
    for name in ("calc_mass", "precursor_mz"):
        assert np.abs(both[f"{name}_x"] - both[f"{name}_y"]).max() < 0.001
    assert both["engine_expect_x"].tolist() == pytest.approx(both["engine_expect_y"].tolist(), rel=0.05)
    assert both["author_accepted_x"].tolist() == both["author_accepted_y"].tolist()


def test_masses_and_expect_values_rebuilt_from_an_msf_fit_its_precursors_and_verdicts(shared):
    hits = hits_with_queries(read(shared / "data/exports/QExHF04458.msf"))
    assert np.abs((hits["precursor_mz"] - 1.007276) * hits["charge"] / hits["calc_mass"] - 1).max() < 5.1e-6
    best = hits[~hits["is_decoy"] & (hits["engine_rank"] == 1)]
    # The file's own cut, SignificanceHigh, is 0.0753.
    assert (best["engine_expect"] < 0.08).tolist() == best["author_accepted"].tolist()
