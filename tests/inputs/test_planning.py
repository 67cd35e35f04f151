"""Which files a run uses, and for what."""

import gzip
import re
import shutil

import pytest

from postsearch import PostsearchError
from postsearch.simulate.files import write_dat, write_mzml
from tests.commands.files import plan, simulated, write_run


def keep_hits(source, target, decoys):
    """A copy of a pepXML with only its decoy hits, unmarked, or only its target hits."""
    hit = re.compile(r"<search_hit.*?</search_hit>", re.DOTALL)
    text = hit.sub(lambda found: found[0] if ("DECOY_" in found[0]) == decoys else "", source.read_text())
    target.write_text(text.replace("DECOY_", ""))
    return target


def split_blocks(mgf):
    return [f"BEGIN IONS{block}" for block in mgf.read_text().split("BEGIN IONS")[1:]]


def test_spectra_are_found_beside_the_result_even_gzipped(tmp_path):
    result, mgf = write_run(tmp_path)
    (tmp_path / "A.MGF.gz").write_bytes(gzip.compress(mgf.read_bytes()))
    mgf.unlink()
    assert plan(result)[1] == [["a.pep.xml", "A.MGF.gz"]]


def test_files_are_matched_by_content_whatever_their_names(tmp_path):
    (a, a_spectra), (b, b_spectra) = write_run(tmp_path), write_run(tmp_path, "b", 2)
    moved = a_spectra.rename(tmp_path / "2.txt"), b_spectra.rename(tmp_path / "1.txt")
    assert plan(*moved, b, a)[1] == [["a.pep.xml", "2.txt"], ["b.pep.xml", "1.txt"]]


def test_a_folder_passes_over_what_is_unrelated(tmp_path):
    write_run(tmp_path / "day 1")
    write_run(tmp_path, "unsearched", 2)[0].unlink()
    write_run(tmp_path / "out", "earlier", 3)
    (tmp_path / "out" / "summary.json").write_text('{"format_version": 1, "versions": {"postsearch": "1"}}')
    (tmp_path / "notes.txt").write_text("1 µl\n", encoding="utf-8")
    (tmp_path / "lost.pep.xml").touch()
    (tmp_path / "backup.tar.gz").write_bytes(b"\x1f\x8b cut")
    _, used, warnings = plan(tmp_path)
    assert used == [["a.pep.xml", "a.mgf"]]
    assert "lost.pep.xml" in warnings
    assert "backup.tar.gz" in warnings


def test_a_file_given_twice_counts_once(tmp_path):
    result, mgf = write_run(tmp_path)
    (tmp_path / "copy.gz").write_bytes(gzip.compress(result.read_bytes()))
    _, used, warnings = plan(result, tmp_path, result, mgf, tmp_path / "*.gz")
    assert used == [["a.pep.xml", "a.mgf"]]
    assert "counts once" in warnings


def test_the_same_spectra_in_two_formats_are_used_once(tmp_path):
    result, mgf = write_run(tmp_path)
    (run,), _, warnings = plan(result, mgf, write_mzml(tmp_path / "a.mzML", simulated()))
    assert len(run.precursors) == 60
    assert "same spectra" in warnings


@pytest.mark.parametrize("named", [True, False])
def test_spectra_of_another_run_are_refused(tmp_path, named):
    result, mgf = write_run(tmp_path)
    write_run(tmp_path / "other", "a", 2)[1].replace(mgf)
    with pytest.raises(PostsearchError, match=r"a\.mgf: these spectra belong to another run than a\.pep\.xml"):
        plan(result, *[mgf] * named)


def test_a_dat_keeps_its_own_spectra_where_those_beside_it_are_wrong(tmp_path):
    dat = write_dat(tmp_path / "F1.dat", simulated())
    write_mzml(tmp_path / "a.mzML", simulated("a", 2))
    (run,), used, warnings = plan(dat)
    assert used == [["F1.dat"]]
    assert run.precursors["has_spectrum"].all()
    assert "another run" in warnings


@pytest.mark.parametrize("with_spectra", [True, False])
def test_two_searches_of_the_same_spectra_are_one_run(tmp_path, with_spectra):
    result, mgf = write_run(tmp_path)
    dat = write_dat(tmp_path / "F1.dat", simulated())
    if not with_spectra:
        mgf.unlink()
    (run,), _, _ = plan(result, dat)
    assert len(run.precursors) == 60
    assert (run.hits["spectrum_row"] >= 0).all()


def test_one_search_of_several_peak_lists_finds_them_all(tmp_path):
    _, mgf = write_run(tmp_path)
    blocks = split_blocks(mgf)
    mgf.unlink()
    (tmp_path / "x.mgf").write_text("".join(blocks[:45]))
    (tmp_path / "y.mgf").write_text("".join(blocks[45:]))
    (run,), used, _ = plan(tmp_path)
    assert used == [["a.pep.xml", "x.mgf", "y.mgf"]]
    assert run.precursors["run"].value_counts().to_dict() == {"x": 45, "y": 15}


def test_cad_and_exd_in_separate_files_are_paired(tmp_path):
    result, mgf = write_run(tmp_path, fragmentation="CAD+ECD")
    blocks = split_blocks(mgf)
    mgf.unlink()
    (tmp_path / "a_CID.mgf").write_text("".join(block for block in blocks if "@ecd" not in block))
    (tmp_path / "a_ECD.mgf").write_text("".join(block for block in blocks if "@ecd" in block))
    (run,), _, _ = plan(result, tmp_path / "a_CID.mgf", tmp_path / "a_ECD.mgf")
    assert run.precursors["activation"].value_counts().to_dict() == {"CAD+ExD": 60}
    searched = run.spectra.table["title"].iloc[run.hits["spectrum_row"]]
    assert searched.tolist() == run.hits["spectrum"].tolist()


def test_a_folder_of_dta_files_is_one_peak_list(tmp_path):
    result, mgf = write_run(tmp_path)
    mgf.unlink()
    (spectra,) = simulated().spectrum_files.values()
    (tmp_path / "a").mkdir()
    for scan in spectra.table.itertuples():
        header = f"{(scan.precursor_mz - 1.007276) * scan.charge + 1.007276:.5f} {scan.charge}\n"
        peaks = "".join(f"{mz:.4f} {height:.1f}\n" for mz, height in zip(*spectra.peaks(scan.Index), strict=True))
        (tmp_path / "a" / f"a.{scan.scan}.{scan.scan}.{scan.charge}.dta").write_text(header + peaks)
    for paths in ([result], [result, tmp_path / "a"]):
        (run,), used, _ = plan(*paths)
        assert used == [["a.pep.xml", "a/a.dta"]]
        assert (run.hits["spectrum_row"] >= 0).all()


def test_a_separate_decoy_search_restores_the_concatenated_one(tmp_path):
    whole, mgf = write_run(tmp_path / "whole")
    shutil.copy(mgf, tmp_path)
    target = keep_hits(whole, tmp_path / "target.pep.xml", decoys=False)
    decoy = keep_hits(whole, tmp_path / "decoy.pep.xml", decoys=True)
    columns = ["precursor", "peptidoform", "is_decoy", "engine_score"]
    apart, together = (plan(*paths, **options)[0][0].hits[columns] for paths, options in (
        ([target], {"decoys": decoy}), ([whole], {})
    ))  # fmt: skip
    assert sorted(apart.itertuples(index=False)) == sorted(together.itertuples(index=False))
    with pytest.raises(PostsearchError, match="has decoys already"):
        plan(whole, decoys=decoy)
    with pytest.raises(PostsearchError, match="match those of no search"):
        plan(target, decoys=write_run(tmp_path, "b", 2)[0])


def test_searches_with_and_without_decoys_are_never_pooled(tmp_path):
    a, b = write_run(tmp_path)[0], write_run(tmp_path, "b", 2)[0]
    with pytest.raises(PostsearchError, match=r"with decoys \(a.pep.xml\) and without \(b.pep.xml\)"):
        plan(a, keep_hits(b, b, decoys=False))
