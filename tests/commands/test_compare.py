import shutil

import pandas as pd
import pytest

from postsearch.commands.compare import compare
from postsearch.core.errors import PostsearchError
from postsearch.simulate import Design, files, simulate
from tests.confidence.runs import run

_QUERY = """<spectrum_query spectrum="{title}" start_scan="{scan}" end_scan="{scan}" assumed_charge="{charge}"
 precursor_neutral_mass="{mass}" index="{scan}"><search_result>
<search_hit hit_rank="1" peptide="{sequence}" protein="P{scan}">{modification}
<search_score name="expect" value="{expect}"/>
</search_hit></search_result></spectrum_query>"""
_PHOSPHO = '<modification_info><mod_aminoacid_mass position="{}" mass="166.99836"/></modification_info>'


def validated(folder, name, title, peptides, first_mass=1000):
    """An output folder with a PSM for each peptide that is not None. A lowercase s is phosphorylated."""
    queries = [
        _QUERY.format(
            title=title.format(scan),
            scan=scan,
            charge=2 + scan % 2,
            mass=first_mass + 17.3 * scan,
            sequence=(peptide or "GGGGK").upper(),
            modification=_PHOSPHO.format(peptide.index("s") + 1) if peptide and "s" in peptide else "",
            expect=0.001 if peptide else 10,
        )
        for scan, peptide in enumerate(peptides, 1)
    ]
    folder.parent.mkdir(exist_ok=True)
    path = folder.with_suffix(".pep.xml")
    path.write_text(
        f'<msms_pipeline_analysis><msms_run_summary base_name="{name}"><search_summary search_engine="Comet"/>'
        f"{''.join(queries)}</msms_run_summary></msms_pipeline_analysis>",
        encoding="utf-8",
    )
    return run(path, folder, score="engine").out


def table(folder, stem):
    return pd.read_csv(folder / f"{stem}.tsv", sep="\t")


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    home = tmp_path_factory.mktemp("compare")
    return [
        validated(home / "a", "run", "run.{0}.{0}.2", ["PEPTIDEK", "AsASK", "AAAAK", "DDDDK", "AsAK", None]),
        validated(home / "b", "F001234", "Scan {}", ["PEPTLDEK", "ASAsK", "AAAAK", "EEEEK", "ASAK", None]),
        validated(home / "c", "run", "{}", ["PEPTIDEK", "AsASK", None, None, None, "FFFFK"]),
    ]


def test_a_folder_may_bear_the_name_of_a_column(folders, tmp_path):
    compare([folders[0], shutil.copytree(folders[1], tmp_path / "precursor")], tmp_path / "out")
    assert table(tmp_path / "out", "identifications")["precursor"].sum() == 5


def test_overlap_by_combination_agreement_and_charge(folders, tmp_path):
    summary = compare(folders, tmp_path / "out")
    by_combination = table(tmp_path / "out", "overlap_by_combination")
    assert by_combination[["combination", "spectra"]].to_numpy().tolist() == [
        ["a + b + c", 2],
        ["a + b", 1],
        ["a", 2],
        ["b", 2],
        ["c", 1],
    ]
    by_agreement = table(tmp_path / "out", "overlap_by_agreement")
    assert by_agreement.to_numpy().tolist() == [[3, 2, 2, 2, 2], [2, 1, 1, 1, 0], [1, 5, 2, 2, 1]]
    assert table(tmp_path / "out", "overlap_by_charge").to_numpy().tolist() == [[2, 4, 1, 2, 2, 2], [3, 4, 1, 3, 3, 1]]
    assert dict(summary.counts) == {"identifications": 8, "in_all": 2, "disputed_spectra": 2}
    assert summary.warnings == []
    assert (tmp_path / "out" / "overlap.svg").stat().st_size > 1000


def test_another_runs_scans_of_the_same_number_are_other_spectra(folders, tmp_path):
    other = validated(tmp_path / "other" / "a", "run", "run.{0}.{0}.2", ["PEPTIDEK", "AsASK", "AAAAK"], first_mass=1200)
    summary = compare([folders[0], other], tmp_path / "out")
    assert summary.counts.in_all == 0
    assert [folder.name for folder in summary.folders][1] == "other/a"
    assert "no spectrum in common" in summary.warnings[0]


def test_empty_lists_compare(tmp_path):
    empty = [validated(tmp_path / name, "run", "{}", [None, None, None]) for name in ("any", "all")]
    summary = compare(empty, tmp_path / "out")
    assert summary.counts.identifications == 0 and len(summary.warnings) == 2


def test_a_dat_meets_a_pepxml_that_has_no_spectra_on_either_scan_of_a_pair(tmp_path):
    simulation = simulate(Design(precursors=100, proteins=100, fragmentation="CAD+ECD"), seed=2)
    searches = files.write_pepxml(tmp_path / "x.pep.xml", simulation), files.write_dat(tmp_path / "F01.dat", simulation)
    results = [
        run(path, tmp_path / f"out{number}", score="engine", fdr=0.1, linking={"pair": number == 1})
        for number, path in enumerate(searches)
    ]
    summary = compare([result.out for result in results], tmp_path / "out")
    assert summary.counts.in_all >= 0.9 * len(results[1].psms) > 20
    assert len(results[0].psms) > 1.2 * table(tmp_path / "out", "identifications")["out0"].sum()


def test_refusals(folders, tmp_path):
    with pytest.raises(PostsearchError, match="two or more different"):
        compare([folders[0], folders[0]], tmp_path / "out")
    with pytest.raises(PostsearchError, match="one of the folders to compare"):
        compare(folders, folders[0])
    with pytest.raises(PostsearchError, match="not the output of"):
        compare([folders[0], tmp_path], tmp_path / "out")
