import json

import pytest

from tests.commands.files import plan


def test_the_hits_of_every_real_search_join_their_listed_spectra(shared):
    data = shared / "data"
    entries = [entry for entry in json.loads((data / "expected.json").read_bytes()) if entry["spectra"]]
    assert entries
    for entry in entries:
        (run,), _, _ = plan(*(data / name for name in (entry["results"], *entry["spectra"])))
        assert (run.hits["spectrum_row"][run.hits["engine_rank"] == 1] >= 0).mean() >= 0.99, entry["results"]


@pytest.mark.parametrize(("name", "pairs"), [("GlycoPepMix_snip", 61), ("angiotensin", 10)])
def test_real_pairs_are_found_and_none_is_taken_for_ms3(shared, name, pairs):
    (run,), _, _ = plan(shared / "data" / "paired" / f"{name}.pep.xml")
    assert (run.precursors["activation"] == "CAD+ExD").sum() == pairs
    assert set(run.spectra.table["ms_level"]) == {2}


def test_three_engines_on_one_real_run_share_its_precursors(shared):
    names = ("comet_201208-378803.pep.xml", "myrimatch_201208-378803.pepXML", "msgf_201208-378803.mzid")
    (run,), _, _ = plan(*(shared / "data" / "pepxml" / name for name in names))
    assert len(run.precursors) == 108
    assert run.hits.groupby("precursor")["search"].nunique().max() == 3
