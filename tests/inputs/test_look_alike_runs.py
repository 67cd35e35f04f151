"""Runs that precursor m/z alone cannot tell apart. An outcome is (precursors, hits on their scan, hits on another)."""

from dataclasses import replace

import pytest

from postsearch import PostsearchError
from tests.commands.files import plan
from tests.commands.tiny import acquire, changed, dat, mgf, outcome, pepxml

RUN = acquire("a")
OTHER = acquire("b", seed=2, first_mark=200)
REPLICATE = acquire("b", first_mark=200, delay=3.0)


def numbered(scans):
    return [replace(scan, title=f"Cmpd {row}", scan=None) for row, scan in enumerate(scans)]


def searched(folder, name, scans, **options):
    return pepxml(folder / f"{name}.pep.xml", {name: scans}, **options)


def linked(*paths, **options):
    return outcome(plan(*paths, **options)[0])


@pytest.mark.parametrize("numbers", [True, False])
def test_scans_of_one_title_and_mz_keep_their_own_hits(tmp_path, numbers):
    scans = changed(RUN[:4], title="untitled", time=None, peptide=RUN[0].peptide)
    listed = scans[::-1] if numbers else changed(scans, scan=None)
    assert linked(searched(tmp_path, "a", scans), mgf(tmp_path / "a.mgf", listed)) == (4, 4, 0)


def test_a_search_without_spectra_does_not_take_its_replicates(tmp_path):
    searches = searched(tmp_path, "a", RUN), searched(tmp_path, "b", REPLICATE)
    assert linked(*searches, mgf(tmp_path / "b.mgf", REPLICATE)) == (60, 30, 0)


def test_a_peak_list_found_beside_one_search_is_not_offered_to_its_replicate(tmp_path):
    first, second = (changed(scans, time=None) for scans in (RUN, REPLICATE))
    mgf(tmp_path / "b.mgf", second)
    assert linked(searched(tmp_path, "a", first), searched(tmp_path, "b", second)) == (60, 30, 0)


def test_replicates_of_one_name_keep_their_own_spectra(tmp_path):
    for folder, scans in (("1", RUN), ("2", acquire("a", first_mark=200, delay=3.0))):
        searched(tmp_path / folder, "a", scans)
        mgf(tmp_path / folder / "a.mgf", scans)
    assert linked(tmp_path) == (60, 60, 0)


def test_a_search_of_merged_replicates_uses_the_peak_list_of_each(tmp_path):
    first, second = numbered(RUN), numbered(REPLICATE)
    files = mgf(tmp_path / "x.mgf", first), mgf(tmp_path / "y.mgf", second)
    assert linked(dat(tmp_path / "F.dat", first + second), *files) == (60, 60, 0)


def test_the_only_peak_list_is_used_with_a_warning_if_its_times_differ(tmp_path):
    scans = numbered(RUN)
    runs, _, warnings = plan(searched(tmp_path, "a", changed(scans, time=5.5)), mgf(tmp_path / "x.mgf", scans))
    assert outcome(runs) == (30, 30, 0)
    assert "at other retention times" in warnings


def test_etd_hits_do_not_move_to_the_cad_scans_of_the_same_position(tmp_path):
    cad, etd = (changed(scans, title=None, scan=None, time=None) for scans in (RUN, REPLICATE))
    dat(tmp_path / "1.dat", cad, "a_CID.mgf")
    dat(tmp_path / "2.dat", etd, "a_ETD.mgf", exd=True)
    assert linked(tmp_path) == (30, 60, 0)


def test_engines_with_a_copy_of_the_spectra_each_share_their_precursors(tmp_path):
    mgf(tmp_path / "1" / "a.mgf", RUN)
    mgf(tmp_path / "2" / "a.mgf", RUN[::-1])
    searches = searched(tmp_path / "1", "a", RUN), searched(tmp_path / "2", "a", RUN[1:], engine="X! Tandem")
    assert linked(*searches) == (30, 59, 0)


def test_a_search_takes_the_spectra_of_a_dat_that_comes_after_it(tmp_path):
    assert linked(searched(tmp_path, "a", RUN), dat(tmp_path / "z.dat", RUN)) == (30, 60, 0)


def test_a_dat_takes_the_peak_list_that_another_search_found(tmp_path):
    mgf(tmp_path / "1" / "a.mgf", RUN)
    assert linked(searched(tmp_path / "1", "a", RUN), dat(tmp_path / "F.dat", RUN)) == (30, 60, 0)


def test_each_decoy_search_goes_to_its_own_replicate(tmp_path):
    decoys = pepxml(tmp_path / "decoys.pep.xml", {"b": REPLICATE, "a": RUN})
    targets = pepxml(tmp_path / "targets.pep.xml", {"a": RUN, "b": REPLICATE})
    files = mgf(tmp_path / "a.mgf", RUN), mgf(tmp_path / "b.mgf", REPLICATE)
    assert linked(targets, *files, decoys=decoys) == (60, 120, 0)


def test_merged_runs_take_one_decoy_search_each_and_no_more(tmp_path):
    target = searched(tmp_path, "merged", RUN + OTHER)
    (run,), _, warnings = plan(target, decoys=pepxml(tmp_path / "d.pep.xml", {"a": RUN, "b": OTHER}))
    assert (len(run.precursors), run.hits["is_decoy"].sum(), warnings) == (60, 60, "")
    with pytest.raises(PostsearchError, match="has decoys already"):
        plan(target, decoys=pepxml(tmp_path / "e.pep.xml", {"a": RUN, "again": RUN}))


def test_a_decoy_search_with_few_hits_or_none_is_taken_with_a_warning(tmp_path):
    targets = pepxml(tmp_path / "targets.pep.xml", {"a": RUN[:28], "b": OTHER})
    runs, _, warnings = plan(targets, decoys=pepxml(tmp_path / "decoys.pep.xml", {"a": RUN[28:], "b": []}))
    assert [run.hits["is_decoy"].sum() for run in runs] == [2, 0]
    assert "has 28 queries and its decoy search only 2" in warnings
