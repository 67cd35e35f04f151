import numpy as np
import pytest

from postsearch.core.settings.linking import LinkingSettings
from postsearch.linking.join import join_queries
from postsearch.linking.queries import add_decoy_search
from tests.linking.builders import link, queries, scans, search

STEP = 1.003355
MZ = np.array([400.2, 512.7, 733.4, 845.1])
OFFSETS = np.array([0.37, -0.61, 0.72, -0.2])
NUMBERS = [5, 9, 40, 44]
TIMES = np.array([61.0, 92.0, 125.0, 133.0])


def precursors_of(run):
    return run.hits.sort_values(["search", "query"])["precursor"].tolist()


@pytest.mark.parametrize("with_spectra", [True, False])
@pytest.mark.parametrize(
    ("mz", "charge", "apart"),
    [
        (500.44, 2, True),
        (500.02, 2, True),
        (499.2, 3, True),
        (500.0, 3, False),
        (500.045, 3, False),
        (500.0, 2, False),
        (500 - STEP / 2, 2, False),
        (500 + 2 * STEP / 3, 3, False),
    ],
)
def test_another_ion_is_a_precursor_but_another_charge_or_isotope_is_not(with_spectra, mz, charge, apart):
    searched = search(queries([500.0, mz], scan=7, charge=[2, charge]))
    run = link([searched], *[scans([500.0], scan=7)] * with_spectra)
    assert precursors_of(run) == [0, int(apart)]
    assert run.precursors["precursor_mz"].tolist() == [500.0, mz][: 1 + apart]
    assert run.precursors["has_spectrum"].tolist() == [with_spectra] * (1 + apart)


def test_each_ion_has_its_own_mz_and_charge_on_both_scans_of_a_pair():
    spectra = scans([500.0, 500.0, 600.0], scan=[7, 8, 9], activation=["CAD", "ExD", "CAD"], precursor_intensity=9.0)
    run = link([search(queries([500.0, 500.8, 500.8, 600.0], scan=[7, 7, 8, 9], charge=[2, 3, 3, 2]))], spectra)
    assert precursors_of(run) == [0, 1, 1, 2]
    second = run.precursors.iloc[1]
    assert second[["scan", "exd_scan", "charge", "precursor_mz"]].tolist() == [7, 8, 3, 500.8]
    assert np.isnan(second["precursor_intensity"])
    rows = second[["cad_row", "exd_row"]].tolist()
    assert [run.spectra.peaks(row)[0].tolist() for row in rows] == [[100.0], [101.0]]
    assert (
        run.spectra.table.loc[rows, ["precursor_mz", "charge", "precursor"]].to_numpy().tolist() == [[500.8, 3, 1]] * 2
    )
    assert (run.hits["spectrum_row"][1:3].tolist(), run.copied_scans) == (rows, 2)


def test_an_ion_takes_the_place_of_a_selected_one_that_was_not_searched():
    spectra = scans(MZ, scan=NUMBERS)
    run = link([search(queries(np.add(MZ, [0, 0, 0, 0.8]), scan=NUMBERS))], spectra)
    assert run.precursors["precursor_mz"].tolist() == pytest.approx([*MZ[:3], 845.9])
    assert spectra.table["precursor_mz"].tolist() == MZ.tolist()


@pytest.mark.parametrize("with_spectra", [True, False])
def test_rank_files_and_a_second_engine_meet_in_the_right_ions(with_spectra):
    def searched(mz, engine):
        return search(queries(mz, scan=NUMBERS, retention_time=TIMES), engine=engine)

    searches = [searched(MZ, "A"), searched(MZ + OFFSETS, "A"), searched((MZ + OFFSETS * [1, 0, 1, 0]) * 1.000004, "B")]
    run = link(searches, *[scans(MZ, scan=NUMBERS, retention_time=TIMES)] * with_spectra)
    assert precursors_of(run) == [0, 2, 4, 6, 1, 3, 5, 7, 1, 2, 5, 6]


@pytest.mark.parametrize("with_spectra", [True, False])
def test_charge_guesses_with_isotope_corrections_of_their_own_are_one_precursor(with_spectra):
    guesses = np.column_stack([MZ + STEP / 2, MZ - 2 * STEP / 5]).ravel()
    searched = search(queries(guesses, scan=np.repeat(NUMBERS, 2), charge=[2, 5] * 4))
    assert precursors_of(link([searched], *[scans(MZ, scan=NUMBERS)] * with_spectra)) == [0, 0, 1, 1, 2, 2, 3, 3]


@pytest.mark.parametrize("with_spectra", [True, False])
@pytest.mark.parametrize(("further_ion", "expected"), [([0, 0, 0], [0, 0, 0]), ([0, 1, 2], [0, 1, 2])])
def test_peptides_without_an_mz_of_their_own_compete_unless_the_file_says_otherwise(
    with_spectra, further_ion, expected
):
    searched = search(queries([500.0, 500.0, np.nan], scan=7, further_ion=further_ion))
    searched.hits["calc_mass"] = [997.985, 997.985, 998.785]
    run = link([searched], *[scans([500.0], scan=7)] * with_spectra)
    assert precursors_of(run) == expected
    assert run.precursors["precursor_mz"].tolist() == pytest.approx([500, 500, 500.4][: expected[-1] + 1], abs=0.001)


def test_a_separate_decoy_search_competes_ion_by_ion():
    target = search(queries([500.0, 500.4, 600.0], scan=[4, 4, 5]))
    decoy = search(queries([500.4, 500.0, 600.7], scan=[4, 4, 5]), is_decoy=True)
    run = link([add_decoy_search(target, decoy, LinkingSettings(), "decoys.xml")])
    assert run.hits.groupby("precursor_mz")["is_decoy"].agg(list).to_dict() == {
        500.0: [False, True], 500.4: [False, True], 600.0: [False], 600.7: [True],
    }  # fmt: skip
    assert len(run.precursors) == 4


@pytest.mark.parametrize(
    ("offsets", "asked", "found", "convincing"),
    [
        (OFFSETS, {}, {"isolation_reach": 0.8}, True),
        (OFFSETS, {"retention_time": TIMES}, {"retention_time": TIMES}, True),
        (10 * OFFSETS, {"spectrum": [f"a.{n}.{n}.2" for n in NUMBERS]}, {"isolation_reach": 8.0, "source": "a"}, True),
        (OFFSETS, {}, {}, False),
        (OFFSETS, {"retention_time": TIMES + 3}, {"retention_time": TIMES, "isolation_reach": 0.8}, False),
        (10 * OFFSETS, {"retention_time": TIMES}, {"retention_time": TIMES, "isolation_reach": 0.8}, False),
        (10 * OFFSETS, {"retention_time": TIMES}, {"retention_time": TIMES, "isolation_reach": 8.0}, False),
        (20 * OFFSETS, {"retention_time": TIMES}, {"retention_time": TIMES}, False),
        (0.3, {"retention_time": TIMES}, {"retention_time": TIMES}, False),
    ],
)
def test_what_shows_that_a_file_is_right_when_no_mz_agrees(offsets, asked, found, convincing):
    table = scans(MZ, scan=NUMBERS, **found).table
    assert join_queries(queries(MZ + offsets, scan=NUMBERS, **asked), table, LinkingSettings()).convincing == convincing


def test_a_query_of_another_merged_run_does_not_join_by_lying_in_the_window():
    names = [f"{run}.{number}.{number}.2" for run, number in zip("aaabbbb", [5, 9, 40, 5, 9, 40, 44], strict=True)]
    merged = queries([*MZ[:3], 900.0, 950.0, 990.0, MZ[3] + 0.3], spectrum=names)
    found = join_queries(merged, scans(MZ, scan=NUMBERS, isolation_reach=0.8).table, LinkingSettings())
    assert found.rows.tolist() == [0, 1, 2, -1, -1, -1, -1]


def test_a_peak_list_that_repeats_a_scan_for_each_ion_and_isotope():
    mz = [500.0, 500 + STEP / 2, 500.8]
    assert precursors_of(link([search(queries(mz, scan=7))], scans(mz, scan=7))) == [0, 0, 1]
