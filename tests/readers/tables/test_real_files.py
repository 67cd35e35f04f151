import json

import pytest

from postsearch.core.settings import Settings
from postsearch.linking.join import join_queries
from postsearch.linking.queries import joinable_queries
from postsearch.readers.formats import read_searches, read_spectra
from postsearch.readers.mass_check import rebuilt_masses
from postsearch.readers.source import run_name
from tests.readers.tables.builders import all_hits

NAMES = (
    *("input.pd.txt", "max_quant_search.txt", "bsa_msms.txt", "sage_output.tsv", "psm.tsv", "peaks_search.csv"),
    *("SmallCalibratibleYeastFragger_psm.tsv", "test_Creinhardtii_QE_pH11_msfragger_3.tsv.gz", "tide-mods1.txt"),
    *("test_Creinhardtii_QE_pH11_omssa_2_1_9.csv", "tide-default.mzTab", "BSA1_msamanda_2_0_0_17442.csv"),
    "control_exo_rep1_high_mol_weight.dat-pride.mztab.gz",
)


@pytest.mark.parametrize("name", NAMES)
def test_a_real_table_gives_its_counts_best_hit_masses_and_spectra(shared, name):
    data = shared / "data"
    entries = json.loads((data / "exports" / "expected.json").read_text())
    (expected,) = (entry for entry in entries if entry["results"] == f"exports/{name}")
    searches = read_searches(data / expected["results"], Settings())
    hits = all_hits(searches)
    only_decoys = hits.groupby(["run", "spectrum"])["is_decoy"].all()
    assert (len(only_decoys), only_decoys.sum()) == (expected["spectra_with_hits"], expected["decoy_only_spectra"])
    score = hits["engine_score"] * (1 if searches[0].info.higher_is_better else -1)
    best = hits.loc[score[~hits["is_decoy"]].idxmax()]
    assert best["sequence"] == expected["best"]["sequence"]
    assert best["calc_mass"] == pytest.approx(expected["best"]["calc_mass"], abs=1e-3)
    assert rebuilt_masses(hits, average=False) == pytest.approx(hits["calc_mass"].to_numpy(), abs=0.011)
    for file in expected["spectra"]:
        search = next((search for search in searches if search.info.run == run_name(file)), searches[0])
        scans = read_spectra(data / file, Settings()).table
        join = join_queries(joinable_queries(search), scans, Settings().linking)
        assert join.joined >= 0.99 * len(search.queries)
