"""Our readers against pyteomics: on the fixtures, on simulated files and, where it is there, on real data."""

import gzip
import json

import numpy as np
import pytest

from benchmarks.offline_psims import keep_psims_offline
from postsearch.chemistry.modifications import decode
from postsearch.core.search import hits_with_queries
from postsearch.core.settings import Settings
from postsearch.readers.formats import read_searches, read_spectra
from postsearch.simulate import Design, simulate
from postsearch.simulate.files import write_mgf, write_mzml, write_pepxml
from tests.readers.spectra import builders

MGF = [
    *("fixtures/spectra/three_scans.mgf", "fixtures/format-1/simulated.mgf", "simulated/a.mgf"),
    *("bench/shew_qe/shew_qe.mgf.gz", "bench/yeast_ltq/yeast_ltq.mgf.gz", "mascot/mspire_two_spectra.mgf"),
    *("ms3/yeast_ms3.mgf", "paired/angiotensin.mgf", "pepxml/mr176-BSA100fmole_BA3_01_8167.d.mgf"),
    *("prospector/Z2019test.txt", "prospector/pp_ms3_peaklist.txt", "prospector/pp_sc_mods_crlf.mgf"),
]
MZML = [
    *("simulated/a.mzML", "etd/D100930_yeast_SCX10S_rak_ft8E_pc_01-etdfilter.mzML", "paired/GlycoPepMix_snip.mzML"),
    *("ms3/090701-LTQVelos-unittest-01-centroid.mzML", "ms3/MS3_TMT11_Mouse_snip.mzML", "ms3/TMT10-Trial-8.mzML"),
    *("paired/CompNovo_1_input.mzML", "pepxml/201208-378803.mzML", "pepxml/crux_phospho.mzML"),
]
MZXML = ["simulated/a.mzXML", "ms3/TMT10-Trial-8.mzXML", "peaklists/020.readw.mzXML", "pepxml/CAexample_mini.mzXML"]
PEPXML = ["fixtures/results/comet.pep.xml", "fixtures/format-1/simulated.pep.xml", "simulated/a.pep.xml"]
MZID = {"fixtures/results/mascot.mzid": "Mascot:score", "pepxml/msgf_201208-378803.mzid": "MS-GF:SpecEValue"}
# The mzIdentML fixture substitutes V for an X, gives one modification by name alone and one only in its header.
UNSTATED_SHIFTS = {"SAMPLECK": [15.9949, 57.0215]}


@pytest.fixture(scope="module", autouse=True)
def offline():
    keep_psims_offline()


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    simulation = simulate(Design(name="a", precursors=40, proteins=80), 1)
    for name, write in (("a.mgf", write_mgf), ("a.mzML", write_mzml), ("a.pep.xml", write_pepxml)):
        write(folder / name, simulation)
    precursor = '<precursorMz precursorCharge="2">500.25</precursorMz>'
    scans = (
        builders.mzxml_scan(number, 2, f'retentionTime="PT{number}.5S"', precursor, precision=bits, zipped=zipped)
        for number, (bits, zipped) in enumerate([(32, False), (64, True)], start=1)
    )
    (folder / "a.mzXML").write_text(builders.mzxml(*scans))
    return folder


@pytest.fixture
def path(request):
    """Only a real file needs the shared folder."""
    folder, _, name = request.param.partition("/")
    if folder in ("fixtures", "simulated"):
        return request.getfixturevalue(folder) / name
    return request.getfixturevalue("shared") / "data" / request.param


@pytest.fixture(scope="module")
def vocabulary():
    from psims.controlled_vocabulary.controlled_vocabulary import load_psims

    return load_psims()


def assert_same_peaks(spectra, theirs):
    assert len(spectra) == len(theirs)
    for row, scan in enumerate(theirs):
        mz, intensity = scan["m/z array"], scan["intensity array"].astype(np.float32)
        order = np.argsort(mz, kind="stable")
        order = order[intensity[order] > 0]
        # pyteomics rounds Numpress values to the 32 bits that the array claims to have.
        assert np.array_equal(spectra.peaks(row)[0].astype(mz.dtype), mz[order])
        assert np.array_equal(np.sort(spectra.peaks(row)[1]), np.sort(intensity[order]))


@pytest.mark.parametrize("path", MGF, indirect=True)
def test_mgf_agrees_with_pyteomics(path):
    from pyteomics import mgf

    spectra = read_spectra(path, Settings())
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as stream:
        theirs = list(mgf.MGF(stream, read_charges=False))
    table, params = spectra.table, [scan["params"] for scan in theirs]
    assert_same_peaks(spectra, theirs)
    assert table["title"].tolist() == [scan["title"] for scan in params]
    assert table["precursor_mz"].tolist() == [scan["pepmass"][0] for scan in params]
    assert table["charge"].tolist() == [scan["charge"][0] if len(scan.get("charge", "")) == 1 else 0 for scan in params]


@pytest.mark.parametrize("path", MZML, indirect=True)
def test_mzml_agrees_with_pyteomics(path, vocabulary):
    from pyteomics import mzml

    spectra = read_spectra(path, Settings())
    with mzml.MzML(str(path), cv=vocabulary, use_index=False) as reader:
        theirs = [scan for scan in reader if scan["ms level"] > 1]
    assert_same_peaks(spectra, theirs)
    for ours, scan in zip(spectra.table.itertuples(), theirs, strict=True):
        assert (ours.native_id, ours.ms_level) == (scan["id"], scan["ms level"])
        time = scan["scanList"]["scan"][0]["scan start time"]
        if time >= 0:
            assert ours.retention_time == pytest.approx(time * (60 if time.unit_info == "minute" else 1))
        ion = scan["precursorList"]["precursor"][0]["selectedIonList"]["selectedIon"][0]
        if not ours.is_sps:
            charge = ion.get("charge state", ion.get("possible charge state", 0))
            assert (ours.precursor_mz, ours.charge) == (ion["selected ion m/z"], charge)


@pytest.mark.parametrize("path", MZXML, indirect=True)
def test_mzxml_agrees_with_pyteomics(path):
    from pyteomics import mzxml

    spectra = read_spectra(path, Settings())
    with mzxml.MzXML(str(path), use_index=False) as reader:
        theirs = sorted((scan for scan in reader if scan["msLevel"] > 1), key=lambda scan: int(scan["num"]))
    table = spectra.table
    assert_same_peaks(spectra, theirs)
    assert table["scan"].tolist() == [int(scan["num"]) for scan in theirs]
    assert table["precursor_mz"].tolist() == [scan["precursorMz"][0]["precursorMz"] for scan in theirs]
    assert table["retention_time"].tolist() == pytest.approx([60 * scan["retentionTime"] for scan in theirs])


def assert_same_pepxml_hits(path):
    from pyteomics import pepxml

    searches = read_searches(path, Settings())
    ours = [
        (hit.spectrum, hit.charge, hit.engine_rank, hit.sequence, set(hit.proteins.split(";")), hit.engine_score)
        for search in searches
        for hit in hits_with_queries(search).sort_values(["query_row", "engine_rank"]).itertuples()
    ]
    names = [search.info.score_name for search in searches for _ in range(len(search.hits))]
    with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as stream:
        queries = list(pepxml.PepXML(stream, use_index=False, read_schema=False))
    theirs = [(query, hit) for query in queries for hit in query.get("search_hit", [])]
    assert theirs
    for row, name, (query, hit) in zip(ours, names, theirs, strict=True):
        proteins = {protein["protein"] for protein in hit["proteins"]}
        # An X is resolved here, and a lost methionine removed.
        sequence = row[3] if "X" in hit["peptide"] or hit["peptide"] == "M" + row[3] else hit["peptide"]
        stated = query["spectrum"], query["assumed_charge"], hit["hit_rank"], sequence, proteins
        assert row == (*stated, pytest.approx(hit["search_score"][name])), path


@pytest.mark.parametrize("path", PEPXML, indirect=True)
def test_pepxml_agrees_with_pyteomics(path):
    assert_same_pepxml_hits(path)


def test_every_real_pepxml_agrees_with_pyteomics(shared):
    names = [entry["results"] for entry in json.loads((shared / "data/expected.json").read_bytes())]
    names = [name for name in names if ".pep" in name.lower() and not name.endswith(".mzid")]
    assert len(names) >= 12
    for name in names:
        assert_same_pepxml_hits(shared / "data" / name)


@pytest.mark.parametrize(("path", "score"), MZID.items(), indirect=["path"])
def test_mzidentml_agrees_with_pyteomics(path, score):
    from pyteomics import mzid

    def elements(name):
        # pyteomics' own look-up of references rescans the file for each.
        with mzid.MzIdentML(str(path), read_schema=False, use_index=False, retrieve_refs=False) as reader:
            return {element["id"]: element for element in reader.iterfind(name)}

    peptides, evidence, results = map(elements, ("Peptide", "PeptideEvidence", "SpectrumIdentificationResult"))
    theirs = [(result, item) for result in results.values() for item in result["SpectrumIdentificationItem"]]
    ours = [hit for search in read_searches(path, Settings()) for hit in hits_with_queries(search).itertuples()]
    for hit, (result, item) in zip(ours, theirs, strict=True):
        peptide = peptides[item["peptide_ref"]]
        assert (hit.native_id, hit.sequence) == (result["spectrumID"], peptide["PeptideSequence"].replace("X", "V"))
        assert (hit.charge, hit.engine_score) == (item["chargeState"], item[score])
        flags = [evidence[each["peptideEvidence_ref"]]["isDecoy"] for each in item["PeptideEvidenceRef"]]
        assert hit.is_decoy == all(flags)
        stated = [
            each["monoisotopicMassDelta"] for each in peptide.get("Modification", []) if "monoisotopicMassDelta" in each
        ]
        shifts = sorted(stated + UNSTATED_SHIFTS.get(hit.sequence, []))
        assert sorted(each.mass for each in decode(hit.modifications)) == pytest.approx(shifts, abs=0.002)
