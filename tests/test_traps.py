"""Traps of other tools that span several stages. Those of one reader or of the join are tested beside it."""

from dataclasses import replace

import postsearch
from tests.commands.files import plan
from tests.commands.tiny import acquire, changed, dat, mgf, outcome, pepxml


def test_an_encoded_dat_title_joins_the_mgf_title(tmp_path):
    first, second = changed(acquire("a", 2), scan=None, time=None)
    first = replace(first, title=" Cmpd 12, +MSn(700.3)")
    result = dat(tmp_path / "F.dat", [first])
    result.write_text(result.read_text().replace("%2C", "%2c").replace("%2B", "%2b").replace("700.3%", "700%2e3%"))
    runs, _, _ = plan(result, mgf(tmp_path / "a.mgf", [second, first]))
    assert (runs[0].join_rules, outcome(runs)) == (["title"], (2, 1, 0))


def test_a_search_of_only_decoys_gives_an_empty_list_and_its_reason(tmp_path):
    result = postsearch.run(pepxml(tmp_path / "a.pep.xml", {"a": acquire("a", 60)}, "DECOY_P1"), quiet=True)
    assert (len(result.precursors), len(result.psms)) == (60, 0)
    assert "Every hit is a decoy" in " ".join(result.summary["warnings"])
