from pandas.testing import assert_frame_equal

from postsearch.core.settings import Settings
from postsearch.readers.formats import read_searches
from postsearch.simulate import Design, files, simulate
from tests.confidence.runs import run
from tests.readers.tables.builders import all_hits


def test_our_own_mztab_reads_back_to_the_same_psms(tmp_path):
    files.write_pepxml(tmp_path / "search.pep.xml", simulate(Design(precursors=120, phospho_share=0.3), seed=3))
    psms = run(tmp_path, tmp_path / "out", export="mztab", fdr=0.1).psms
    psms = psms.assign(peptidoform=psms["localised_peptidoform"])
    hits = all_hits(read_searches(tmp_path / "out" / "psms.mztab", Settings()))
    same = ["run", "spectrum", "scan", "charge", "peptidoform", "proteins", "precursor_mz", "calc_mass"]
    same += ["retention_time", "engine_score", "engine_expect"]
    assert psms["peptidoform"].str.contains("Phospho").any()
    assert_frame_equal(hits[same], psms[same].reset_index(drop=True), check_dtype=False, rtol=1e-5)
    assert hits["author_accepted"].all()
    assert not [name for name in hits if name.startswith("search_")]
