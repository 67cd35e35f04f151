"""Real pepXML, mzIdentML and pin files, against independent counts, pyteomics and each other."""

import gzip
import json
from functools import cache

import numpy as np
import pytest

from benchmarks.offline_psims import keep_psims_offline
from postsearch.chemistry.modifications import decode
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


@pytest.fixture(scope="module")
def pyteomics():
    keep_psims_offline()
    from pyteomics import mzid, pepxml

    return pepxml, mzid


def opened(path):
    return gzip.open(path) if path.suffix == ".gz" else path.open("rb")


def test_counts_best_hits_and_masses(entries):
    for path, entry in entries.items():
        searches = read(path)
        assert sum(search.hits["query_row"].nunique() for search in searches) == entry["queries_with_hits"], path
        hits = searches[0].hits
        assert hits["sequence"][hits["engine_order"].idxmax()] == entry["best"]["sequence"], path
        assert not any(search.hits["mass_mismatch"].any() for search in searches), path
        assert searches[0].info.filtered == ("comet_prophet" in path.name), path


def test_pepxml_agrees_with_pyteomics(entries, pyteomics):
    for path in (path for path in entries if path.suffix != ".mzid"):
        ours = [
            (hit.spectrum, hit.charge, hit.engine_rank, hit.sequence, set(hit.proteins.split(";")), hit.engine_score)
            for search in read(path)
            for hit in hits_with_queries(search).sort_values(["query_row", "engine_rank"]).itertuples()
        ]
        names = [search.info.score_name for search in read(path) for _ in range(len(search.hits))]
        with opened(path) as stream:
            queries = list(pyteomics[0].PepXML(stream, use_index=False, read_schema=False))
        theirs = [(query, hit) for query in queries for hit in query.get("search_hit", [])]
        for row, name, (query, hit) in zip(ours, names, theirs, strict=True):
            proteins = {protein["protein"] for protein in hit["proteins"]}
            # An X is resolved here, and a lost methionine removed.
            sequence = row[3] if "X" in hit["peptide"] or hit["peptide"] == "M" + row[3] else hit["peptide"]
            stated = query["spectrum"], query["assumed_charge"], hit["hit_rank"], sequence, proteins
            assert row == (*stated, pytest.approx(hit["search_score"][name])), path


def test_mzidentml_agrees_with_pyteomics(shared, pyteomics):
    path = shared / "data/pepxml/msgf_201208-378803.mzid"

    def elements(name):
        # pyteomics' own look-up of references rescans the file for each.
        with pyteomics[1].MzIdentML(str(path), read_schema=False, use_index=False, retrieve_refs=False) as reader:
            return {element["id"]: element for element in reader.iterfind(name)}

    peptides, evidence, results = map(elements, ("Peptide", "PeptideEvidence", "SpectrumIdentificationResult"))
    theirs = [(result, item) for result in results.values() for item in result["SpectrumIdentificationItem"]]
    for hit, (result, item) in zip(hits_with_queries(read(path)[0]).itertuples(), theirs, strict=True):
        peptide = peptides[item["peptide_ref"]]
        assert (hit.native_id, hit.sequence) == (result["spectrumID"], peptide["PeptideSequence"])
        assert (hit.charge, hit.engine_score) == (item["chargeState"], item["MS-GF:SpecEValue"])
        flags = [evidence[each["peptideEvidence_ref"]]["isDecoy"] for each in item["PeptideEvidenceRef"]]
        assert hit.is_decoy == all(flags)
        shifts = sorted(each["monoisotopicMassDelta"] for each in peptide.get("Modification", []))
        assert sorted(each.mass for each in decode(hit.modifications)) == pytest.approx(shifts, abs=0.002)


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
