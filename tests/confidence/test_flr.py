import numpy as np
import pandas as pd
import pytest

from postsearch.confidence.sites.columns import PROTEIN_SITE_SCHEMA, SITE_SCHEMA
from postsearch.confidence.sites.flr import false_localisation_rates
from postsearch.confidence.sites.proteins import place_in_proteins, protein_site_names, protein_site_table
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table

# Beside a site there are twice as many acceptors as decoy residues; further off, a tenth as many.
RIVALS = pd.DataFrame(
    {"modification": "Phospho", "rival_class": [0, 0, 6, 6], "is_decoy": [False, True] * 2, "count": [40, 20, 50, 500]}
)


def decoys(scores, rival_class=0, **columns):
    table = pd.DataFrame({"score": np.array(scores, float), "sequence": np.arange(len(scores)), **columns})
    return table.assign(modification="Phospho", rival_class=rival_class)


def rates(scores, found, modification="Phospho"):
    return false_localisation_rates(
        pd.DataFrame({"modification": modification, "site_score": scores}), found, RIVALS, 5
    )


@pytest.mark.parametrize(("rival_class", "worth"), [(0, 2), (6, 0.1)])
def test_a_decoy_stands_for_the_acceptors_at_its_distance(rival_class, worth):
    """One more decoy, of the weightiest class, is imagined."""
    assert rates(np.full(200, 10.0), decoys([30, 20, 10], rival_class)) == pytest.approx((3 * worth + 2) / 200)


def test_a_short_list_reaches_the_level_only_far_above_the_decoys():
    found = decoys([3, 2])
    assert rates(np.full(10, 120.0), found).max() < 0.01
    assert rates(np.full(10, 6.0), found).min() > 0.1


def test_a_near_tie_is_in_no_list():
    assert rates([*np.full(1000, 90.0), 4.9], decoys([]))[-2:].tolist() == [pytest.approx(0, abs=1e-3), 1]


def test_a_modification_without_decoy_residues_gets_no_rate_from_anothers():
    assert np.isnan(rates([90.0, 90.0], decoys([]), ["Phospho", "Acetyl"])).tolist() == [False, True]


def test_repeats_missed_cleavages_and_shared_peptides_count_once():
    """The second PSM has a missed cleavage, and only the others are also in protein A."""
    columns = {"precursor": [0, 1, 2], "position": [2, 5, 2], "site_score": [20.0, 50.0, 10.0], "residue": "S"}
    columns |= {"modification": "Phospho", "evidence": "spectra", "localised": [True, True, False]}
    sites = make_table(PROTEIN_SITE_SCHEMA | SITE_SCHEMA, columns)
    starts = pd.DataFrame({"precursor": [0, 0, 1, 2, 2], "protein": list("ABBAB"), "start": [8, 88, 85, 8, 88]})
    placed = place_in_proteins(sites, starts)
    assert protein_site_names(placed, 3).tolist() == ["A S9;B S89", "B S89", "A S9;B S89"]

    repeated = decoys([60, 70, 80], 6, precursor=[0, 1, 2], place=[7, 10, 7])
    table, once = (
        protein_site_table(sites, placed, found, RIVALS.assign(count=[1, 99, 1, 99]), pd.Series(["A", "B"]), Settings())
        for found in (repeated, repeated.tail(1))
    )
    shown = ["protein", "position", "site_score", "psms", "localised_psms", "precursor"]
    assert table[shown].to_numpy().tolist() == [["B", 89, 50, 3, 2, 1]]
    assert 0 < table["flr"][0] == once["flr"][0] < 1
