import numpy as np
import pytest

from tests.linking.builders import link, queries, scans, search

MZ = [400.2, 512.7, 733.4, 999.0]
SECONDS = np.array([670.0, 1200.0, 3000.0, 3300.0])


@pytest.mark.parametrize(
    ("searched", "in_spectra", "warning"),
    [(1, 1, ""), (1 / 60, 1, ""), (60, 1, ""), (1, 1 / 60, "minutes stand where"), (1, 60, "60 times too large")],
)
def test_the_other_file_settles_the_unit_even_for_what_did_not_join(searched, in_spectra, warning):
    spectra = scans([*MZ[:3], 600.0], scan=[1, 2, 3, 5], retention_time=SECONDS * in_spectra, activation="CAD")
    run = link([search(queries(MZ, scan=[1, 2, 3, 4], retention_time=SECONDS * searched))], spectra)
    assert run.precursors["retention_time"].tolist() == pytest.approx([*SECONDS, SECONDS[3]])
    assert [warning in text for text in run.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(("factor", "unit"), [(1, "seconds"), (1 / 60, "minutes")])
def test_a_guess_at_a_missing_unit_is_named_unless_spectra_settle_it(factor, unit):
    searches = [search(queries(MZ, scan=[1, 2, 3, 4], retention_time=SECONDS * factor, time_lacks_unit=True))]
    alone = link(searches)
    assert alone.hits["retention_time"].tolist() == pytest.approx(SECONDS)
    assert f"no unit, and were taken for {unit}" in alone.warnings[0]
    assert not link(searches, scans(MZ, scan=[1, 2, 3, 4], retention_time=SECONDS, activation="CAD")).warnings


@pytest.mark.parametrize(("factor", "warnings"), [(1, 0), (1 / 60, 1)])
def test_times_that_no_instrument_is_fast_enough_for_are_doubted(factor, warnings):
    numbers = np.arange(1, 31) * 1000
    run = link([], scans(numbers / 50 + 400, scan=numbers, retention_time=numbers / 10 * factor, activation="CAD"))
    assert sum("look like minutes" in text for text in run.warnings) == warnings
