"""Real pepXML, mzIdentML and pin files, against independent counts and each other."""

import json
from functools import cache

import numpy as np
import pytest

from postsearch.core.qvalues import best_rows, q_values
from postsearch.core.search import hits_with_queries
from postsearch.core.settings import Settings
from postsearch.readers.filtered import looks_filtered
from postsearch.readers.formats import read_searches


@cache
def read(path):
    return read_searches(path, Settings())


@pytest.fixture(scope="module")
def entries(shared):
    listed = json.loads((shared / "data/expected.json").read_text(encoding="utf-8"))
    chosen = [entry for entry in listed if entry["results"].startswith("pepxml/") or ".pep." in entry["results"]]
    assert len(chosen) >= 13
    return {shared / "data" / entry["results"]: entry for entry in chosen}


def test_counts_best_hits_and_masses(entries):
    for path, entry in entries.items():
        searches = read(path)
        assert sum(search.hits["query_row"].nunique() for search in searches) == entry["queries_with_hits"], path
        hits = searches[0].hits
        assert hits["sequence"][hits["engine_order"].idxmax()] == entry["best"]["sequence"], path
        assert not any(search.hits["mass_mismatch"].any() for search in searches), path
        assert searches[0].info.filtered == ("comet_prophet" in path.name), path


def test_a_dat_agrees_with_its_pepxml(shared):
    def best(name):
        hits = hits_with_queries(read(shared / "data" / name)[0]).query("engine_rank == 1")
        return sorted(zip(hits["sequence"], hits["charge"], hits["engine_score"], strict=True))

    from_pepxml = best("pepxml/mascot2xml_prophet_CAexample_mini.pep.xml")
    assert len(from_pepxml) == 58
    assert from_pepxml == best("mascot/labkey_CAexample_mini.dat")


def test_every_hit_of_an_mzid_is_in_its_dat(shared):
    def identities(name):
        hits = hits_with_queries(read(shared / "data/mascot" / name)[0])
        return set(hits[["spectrum", "sequence", "engine_score", "is_decoy"]].itertuples(index=False, name=None))

    from_mzid = identities("pwiz_F02.mzid.gz")
    assert len(from_mzid) > 1000
    assert from_mzid <= identities("pwiz_F003081.dat")


@pytest.mark.parametrize(
    ("name", "psms"),
    [
        ("phospho_rep1.pin.gz", 26507),
        ("hek_hcd/hek_hcd.pep.xml.gz", 722),
        ("shew_qe/shew_qe.pep.xml.gz", 255),
        ("bsa_cid/bsa_cid.pep.xml.gz", 0),
        ("yeast_ltq/yeast_ltq.pep.xml.gz", 0),
    ],
)
def test_whole_searches_give_the_known_counts_and_are_filtered_only_once_cut(shared, name, psms):
    (search,) = read(shared / "data/bench" / name)
    hits = search.hits.iloc[best_rows(search.hits["query_row"].to_numpy(), search.hits["engine_order"].to_numpy())]
    passing = hits[q_values(hits["engine_order"].to_numpy(), hits["is_decoy"].to_numpy()) <= 0.01]
    assert np.count_nonzero(~passing["is_decoy"]) == psms
    assert not search.info.filtered
    assert looks_filtered(passing) == (psms > 0)
